"""The names, dimensions and descriptions of what `results.zarr` holds."""

import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from iqp_core import RULE_SETS
from pipeline.variants import grouped, links
from pipeline.wording import show

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 4
# Each rate counts all that the one before does.
RATES = {
    "dominated": "removed at 0",
    "fixed": "fixed at any value",
    "removed": "removed by any means",
}
# Objectives are computed exactly and rounded once.
OPTIMUM_TOLERANCE = 1e-12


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
    "dominated_rate": Variable(_REDUCTION, "share of variables removed at 0"),
    "fixed_rate": Variable(_REDUCTION, "share of variables removed at any value"),
    "removed_rate": Variable(_REDUCTION, "share of variables removed by any means"),
    "remaining": Variable(_REDUCTION, "variables after reduction", "variables"),
    "reduce_seconds": Variable(_REDUCTION, "time to reduce", "s"),
    "verified": Variable(_REDUCTION, "certificate verified"),
    "certified": Variable(_REDUCTION, "the rule set has certificates"),
    "keeps_optimum": Variable(_REDUCTION, "agrees with a proof under rules=none"),
    "removed_by": Variable(("rules", "rule"), "variables removed by each rule", "variables"),
    "status": Variable(_SOLVE, "state of the solve", blank="not_requested"),
    "objective": Variable(_SOLVE, "best objective value found"),
    "bound": Variable(_SOLVE, "proved bound on the optimum"),
    "solve_seconds": Variable(_SOLVE, "time to solve the reduced problem", "s"),
    "nodes": Variable(_SOLVE, "branch-and-bound nodes", "nodes"),
    "support": Variable(_SOLVE, "non-zero variables in the best point", "variables"),
    "reused": Variable(_SOLVE, "copied from an identical reduced problem"),
    "time_limit": Variable(_SOLVE, "time limit of the solve", "s"),
    "objective_sense": Variable((), "1 if the objective is minimised, and -1 if maximised"),
}
# Not every sweep has these.
OPTIONAL_VARIABLES = {
    "solve_trace": Variable(_SOLVE, "objective and bound over time", blank=""),
    "best_known": Variable((), "best known objective value, from a file"),
    "best_known_rounding": Variable((), "half of its last digit"),
    "best_found": Variable((), "best objective value before the time limits were cut"),
}
ALL_VARIABLES = VARIABLES | OPTIONAL_VARIABLES
BLANKS = {name: each.blank for name, each in ALL_VARIABLES.items() if each.blank is not None}
PROOFS = ("optimal", "infeasible", "unbounded")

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
    "folder": "folder of the model file",
    "rules": "rule set",
    "solver": "solver",
    "rule": "rule",
}
# The description of every other axis.
PARAMETER = "parameter of a family"
PARAMETER_OF = {"rules": "parameter of a rule", "solver": "parameter of a solver"}
# The label of a family that does not take an axis. Among text it is "".
NOT_TAKEN = math.nan
# No parameter can have these names, which the dataset and the tables use.
RESERVED_NAMES = frozenset(ALL_VARIABLES) | {
    *("replicate", "model", "model_hash", "folder", "rule", "method", "level", "pending", "failed"),
    *("baseline", "better", "worse", "reading", "axis", "to", "cells", "instances", "checked"),
    *("refuted", "certified", "rate_gain", "total_seconds", "ceiling_rate", "ceiling_share"),
}


def is_not_taken(label: object) -> bool:
    return label == "" or label != label


def ordered_axes(names: Iterable[str]) -> list[str]:
    """The usual parameters come first, and the others by name."""
    usual = ["seed", *AXIS_NAMES]
    others = usual.index("replicate") - 0.5
    return sorted(set(names), key=lambda a: (usual.index(a) if a in usual else others, a))


def as_labels(values: list[Any]) -> list[Any]:
    """An axis's values in one type: their own, or floats, or else text."""
    kinds = {type(value) for value in values}
    if kinds == {bool} or kinds == {int}:
        return values
    taken = [value for value in values if not is_not_taken(value)]
    if taken and all(type(value) in (int, float) and float(value) == value for value in taken):
        return [NOT_TAKEN if is_not_taken(value) else float(value) for value in values]
    return ["" if is_not_taken(value) else show(value) for value in values]


def value_rank(value: Any) -> tuple[int, Any]:
    """Numbers, then text, then the label of what does not take the axis."""
    if is_not_taken(value):
        return 2, 0
    return (0, value) if isinstance(value, int | float) else (1, show(value))


def ordered_values(values: list[Any]) -> list[Any]:
    return sorted(dict.fromkeys(values), key=value_rank)


def heuristic_rule_sets(dataset: "xr.Dataset") -> list[str]:
    """Those with a rule that was declared a heuristic."""
    names = set(json_attribute(dataset, "heuristics"))
    return [label for label in dataset.rules.values.tolist() if names.intersection(links(label))]


def json_attribute(dataset: "xr.Dataset", name: str) -> Any:
    """An attribute stored as JSON text; an empty mapping when it is absent."""
    return json.loads(dataset.attrs.get(name, "{}"))


def in_order(dataset: "xr.Dataset") -> "xr.Dataset":
    """Numeric axes ascending, and rule sets from weakest to strongest."""
    for name, index in list(dataset.indexes.items()):
        order = list(range(len(index)))
        if name == "rules":
            order.sort(key=lambda i: (*RULE_SETS, index[i]).index(index[i]))
        elif index.dtype.kind in "iuf":
            order = index.to_numpy().argsort().tolist()
        if name in PARAMETER_OF:
            order = index.get_indexer(grouped(index[order])).tolist()
        if order != sorted(order):
            dataset = dataset.isel({name: order})
    return dataset


def with_derived(dataset: "xr.Dataset") -> "xr.Dataset":
    """With the variables that follow from the others, where it lacks them as older stores do."""
    derived = {}
    rate = dataset.get("removed_rate", dataset.dominated_rate)
    if "fixed_rate" not in dataset:
        derived["fixed_rate"] = dataset.dominated_rate
    if "removed_rate" not in dataset:
        derived["removed_rate"] = dataset.get("fixed_rate", dataset.dominated_rate)
    if "certified" not in dataset and "rules" in dataset.coords:
        derived["certified"] = 0 * rate + dataset.rules.isin(RULE_SETS)
    has_solves = {"status", "objective", "rules", "solver"} <= dataset.variables.keys()
    if "keeps_optimum" not in dataset and not has_solves:
        derived["keeps_optimum"] = math.nan * rate
    elif "keeps_optimum" not in dataset:
        status, value = dataset.status, dataset.objective
        is_proved = status.isin(PROOFS)
        # A best value of 0 stands in for each lack of one, and the status tells them apart.
        kind = (status == "infeasible") + 2 * (status == "unbounded")
        kind, value = kind.where(is_proved | value.notnull()), value.fillna(0)
        true_kind, true_value = (
            part.where(is_proved & (dataset.rules == "none"), -math.inf).max(("rules", "solver"))
            for part in (kind, value)
        )
        slack = OPTIMUM_TOLERANCE * abs(true_value).clip(min=1)
        agrees = (kind == true_kind) & (abs(value - true_value) <= slack)
        is_known = (agrees | is_proved).any("solver") & (true_kind >= 0)
        derived["keeps_optimum"] = 0 * rate + agrees.any("solver").where(is_known)
    for name, values in derived.items():
        described = {"long_name": VARIABLES[name].long_name, "units": VARIABLES[name].units}
        dataset = dataset.assign({name: (rate.dims, values.values, described)})
    return dataset
