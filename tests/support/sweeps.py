"""Read a sweep's folder as a user would, and work out independently what it should hold."""

import sqlite3
import warnings
from contextlib import closing

import numpy as np
import xarray as xr
from zarr.storage import LocalStore

import iqp_core
from pipeline.cells import USUAL_PARAMETERS

ONE_CELL = ("family=separable", "n=8", "m=2", "correlation=0")


def results(out):
    with warnings.catch_warnings(action="error"):
        return xr.open_zarr(LocalStore(out / "results.zarr")).load()


def journalled(out):
    """Each stored record's text, by cell and replicate."""
    if not (out / "journal.sqlite").exists():
        return {}
    with closing(sqlite3.connect(out / "journal.sqlite", timeout=60)) as database:
        if not database.execute("SELECT * FROM sqlite_master").fetchall():
            return {}
        return {(cell, r): text for cell, r, text in database.execute("SELECT * FROM records")}


def assert_right(dataset):
    """Every stored rate and optimum equals the library's own. Returns how many were compared."""
    compared = 0
    dims = ("family", *USUAL_PARAMETERS, "replicate")
    for index in np.argwhere((dataset.reduce_status == "done").any("rules").values):
        instance = dataset.isel(dict(zip(dims, index, strict=True)))
        parameters = {dim: instance[dim].item() for dim in dims}
        problem = iqp_core.generate(**parameters, seed=dataset.attrs["seed"])
        for rules in dataset.rules.values[instance.reduce_status.values == "done"]:
            rate = len(iqp_core.reduce(problem, str(rules)).removed) / problem.n
            assert instance.dominated_rate.sel(rules=rules).item() == rate
        optima = instance.objective.values[instance.status.values == "optimal"]
        assert not len(optima) or (optima == iqp_core.solve(problem, "none").objective).all()
        compared += 1
    return compared
