"""Made-up results in the dataset's schema, for tests that need to know the answer."""

import json

import numpy as np
import xarray as xr

from iqp_core import RULE_NAMES

_AXES = {
    "family": ["general"],
    "n": [100],
    "m": [2],
    "equalities": [0],
    "correlation": [0.0],
    "capacity": [5.0],
}
_REDUCTION = ["dominated_rate", "remaining", "reduce_seconds", "verified", "removed_by"]
_SOLVE = ["objective", "bound", "solve_seconds", "nodes", "support", "reused", "time_limit"]


def made_up(replicates=15, rules=("none", "paper", "strong"), solver=("auto",), seed=0, **axes):
    """A finished sweep. Each rule set removes more, and solving takes time in step with the rest.

    Pass `model=[names]` for a sweep over files, and any generator axis as a list.
    """
    coords = axes if "model" in axes else _AXES | axes | {"replicate": range(replicates)}
    instance = tuple(coords)
    coords = coords | {"rules": rules, "solver": solver, "rule": RULE_NAMES}
    dataset = xr.Dataset(coords={name: _array(values) for name, values in coords.items()})
    random = np.random.default_rng(seed)
    draw = xr.DataArray(random.uniform(size=[dataset.sizes[d] for d in instance]), dims=instance)
    variables = xr.ones_like(draw) * (100 if "model" in axes else dataset.n)
    strength = {"none": 0, "paper": 0.4, "strong": 0.7, "probing": 0.8}
    share = xr.DataArray([strength[name] for name in rules], dims="rules")
    dataset["variable_count"] = variables
    dataset["failure"] = xr.full_like(draw, "", dtype=object)
    dataset = with_rates(dataset, np.floor(variables * (0.6 + 0.4 * draw) * share) / variables)
    ones = xr.ones_like(dataset.dominated_rate)
    dataset["reduce_status"] = xr.full_like(ones, "done", dtype=object)
    dataset["reduce_seconds"] = ones * 0.001 * (share > 0)
    dataset["verified"] = ones * np.nan
    ones = ones * xr.ones_like(dataset.solver, dtype=float)
    dataset["status"] = xr.full_like(ones, "optimal", dtype=object)
    numbers = {"objective": -7, "bound": -7, "nodes": 9, "support": 2, "reused": 0, "time_limit": 5}
    dataset = dataset.assign({name: ones * value for name, value in numbers.items()})
    dataset["solve_seconds"] = ones * dataset.remaining / 100
    if "model" in axes:
        dataset.coords["model_hash"] = ("model", _array([f"hash of {m}" for m in axes["model"]]))
    dataset.attrs = {
        "format_version": 1,
        "generator_version": 1,
        "seed": seed,
        "command": "python -m pipeline sweep",
        "config": json.dumps({"time_limit": 5, "precision": None}),
        "versions": json.dumps({"iqp-sweep": "0.1.0"}),
        "rule_set_versions": json.dumps(dict.fromkeys(rules, 1)),
    }
    return dataset


def with_rates(dataset, rates):
    """The dataset with these rates, and with counts that agree with them."""
    rates = rates.broadcast_like(dataset.variable_count).transpose(
        *dataset.variable_count.dims, "rules"
    )
    removed = np.rint(rates * dataset.variable_count)
    return dataset.assign(
        dominated_rate=rates,
        remaining=dataset.variable_count - removed,
        removed_by=removed * (dataset.rule == RULE_NAMES[0]),
    )


def unfinished(dataset, state, where, reduction=True):
    """The dataset with the results at `where` pending, failed or not requested."""
    dataset = dataset.copy()
    for name in _SOLVE + _REDUCTION * reduction:
        dataset[name] = dataset[name].where(np.logical_not(where))
    for name in ["status"] + ["reduce_status"] * reduction:
        dataset[name] = dataset[name].where(np.logical_not(where), state)
    return dataset


def stored(dataset, folder):
    """Write the dataset as the sweep in `folder`."""
    dataset.to_zarr(folder / "results.zarr", consolidated=True, zarr_format=2)
    return folder


def _array(values):
    values = list(values)
    return np.array(values, dtype=object if isinstance(values[0], str) else None)
