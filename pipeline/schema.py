"""The names, dimensions and descriptions of what `results.zarr` holds."""

import json
from typing import TYPE_CHECKING, Any, NamedTuple

from iqp_core import RULE_SETS

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2


class Variable(NamedTuple):
    """`dims` follow the instance's own. A variable with a `blank` holds text, the rest numbers."""

    dims: tuple[str, ...]
    long_name: str
    units: str = "1"
    blank: str | None = None


_REDUCTION = ("rules",)
_SOLVE = ("rules", "solver")

VARIABLES = {
    "variable_count": Variable((), "variables before reduction", "variables"),
    "failure": Variable((), "why a step on this instance failed", blank=""),
    "reduce_status": Variable(_REDUCTION, "state of the reduction", blank="not_requested"),
    "dominated_rate": Variable(_REDUCTION, "share of variables removed"),
    "remaining": Variable(_REDUCTION, "variables after reduction", "variables"),
    "reduce_seconds": Variable(_REDUCTION, "time to reduce", "s"),
    "verified": Variable(_REDUCTION, "certificate verified"),
    "removed_by": Variable(("rules", "rule"), "variables removed by each rule", "variables"),
    "status": Variable(_SOLVE, "state of the solve", blank="not_requested"),
    "objective": Variable(_SOLVE, "best objective value found"),
    "bound": Variable(_SOLVE, "proved bound on the optimum"),
    "solve_seconds": Variable(_SOLVE, "time to solve the reduced problem", "s"),
    "nodes": Variable(_SOLVE, "branch-and-bound nodes", "nodes"),
    "support": Variable(_SOLVE, "non-zero variables in the best point", "variables"),
    "reused": Variable(_SOLVE, "copied from an identical reduced problem"),
    "time_limit": Variable(_SOLVE, "time limit of the solve", "s"),
}

AXIS_NAMES = {
    "family": "instance family",
    "n": "variables",
    "m": "inequality rows",
    "equalities": "equality rows",
    "correlation": "correlation of the objective with the rows",
    "capacity": "right-hand side in units of 200",
    "replicate": "instance number within its cell",
    "model": "model file",
    "model_hash": "SHA-256 of the model file",
    "rules": "rule set",
    "solver": "solver",
    "rule": "rule",
}


def json_attribute(dataset: "xr.Dataset", name: str) -> Any:
    """An attribute stored as JSON text; an empty mapping when it is absent."""
    return json.loads(dataset.attrs.get(name, "{}"))


def in_order(dataset: "xr.Dataset") -> "xr.Dataset":
    """Numeric axes ascending, and rule sets from weakest to strongest."""
    for name, index in list(dataset.indexes.items()):
        order = list(index)
        if name == "rules":
            order.sort(key=lambda rules: (*RULE_SETS, rules).index(rules))
        elif index.dtype.kind in "iuf":
            order.sort()
        if order != list(index):
            dataset = dataset.sel({name: order})
    return dataset
