"""The dataset as tables with a row per requested result."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from iqp_core import SOLVERS, InputError
from pipeline.parameter_axes import stacked
from pipeline.schema import (
    ALL_VARIABLES,
    AXIS_NAMES,
    PARAMETER,
    RATES,
    VARIABLES,
    is_not_taken,
    ordered_axes,
    with_derived,
)

# `seed` is a dimension only where sweeps with different seeds were combined.
SAMPLE_AXES = ("seed", "replicate")


def with_all_axes(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset in memory, stacked, with a dimension again for an axis lost to `sel(n=10)`."""
    dataset = dataset.compute()
    lost = [
        str(name)
        for name, labels in dataset.coords.items()
        if not labels.ndim
        and name not in ("model_hash", "folder")
        and (name in AXIS_NAMES or labels.attrs.get("long_name") == PARAMETER)
    ]
    if not lost:
        return with_derived(stacked(dataset))
    optional = {axis for variable in VARIABLES.values() for axis in variable.dims}
    whole = dataset.expand_dims(lost)
    if "model" in lost and "folder" in whole.coords:
        whole = whole.assign_coords(folder=("model", [whole.folder.item()]))
    whole = stacked(whole)
    whole = whole.transpose(*ordered_axes(map(str, whole.dims)))
    for name in ALL_VARIABLES.keys() & whole.data_vars.keys():
        whole[name] = whole[name].squeeze(
            optional.intersection(lost) - {*ALL_VARIABLES[name].dims}, drop=True
        )
    return with_derived(whole)


def cell_axes(dataset: xr.Dataset) -> list[str]:
    """The axes whose values define a cell: the family and its parameters, or `model`."""
    return [str(d) for d in dataset.dominated_rate.dims if d not in (*SAMPLE_AXES, "rules")]


def instance_axes(dataset: xr.Dataset) -> list[str]:
    return [str(d) for d in dataset.dominated_rate.dims if d != "rules"]


def varying_axes(dataset: xr.Dataset) -> list[str]:
    return [axis for axis in cell_axes(dataset) if len(values_along(dataset, axis)) > 1]


def values_along(dataset: xr.Dataset, axis: str) -> list[Any]:
    """The axis's labels, without the one for families that do not take it."""
    return [label for label in dataset[axis].values.tolist() if not is_not_taken(label)]


def rate_variable(rate: str) -> str:
    if rate not in RATES:
        raise InputError(f"rate={rate} is not known. Choose from: {', '.join(RATES)}.")
    return f"{rate}_rate"


def solvers_used(dataset: xr.Dataset) -> list[str]:
    """The solvers that were asked to solve anything."""
    asked = (dataset.status != "not_requested").any(dataset.dominated_rate.dims)
    return [str(solver) for solver in dataset.solver.values[asked.values]]


def find_label(given: str, labels: Sequence[str]) -> str | None:
    """The label itself, or the first with all of its words, as in gurobi,Presolve=0."""

    def words(text: str) -> set[str]:
        found = set(re.split(r"[ ,]+", text.replace("/", ".").casefold())) - {"with", ""}
        return {re.sub(rf"^(rules=|solver=|({'|'.join(SOLVERS)})\.)", "", w) for w in found}

    matches = (label for label in labels if words(given) <= words(label))
    return given if given in labels else next(matches, None)


def rows_of(mask: xr.DataArray, **columns: xr.DataArray) -> pd.DataFrame:
    """A row per true element of `mask`: its coordinates as categories, then `columns` there.

    A user names the axes, so a column takes the name of a variable, or one of several words.
    """
    positions = dict(zip(mask.dims, np.nonzero(mask.values), strict=True))
    table = {}
    for axis, position in positions.items():
        # NaN cannot be a category, so it is coded as missing.
        codes, labels = pd.factorize(pd.Index(mask[axis].values.tolist()))
        table[str(axis)] = pd.Categorical.from_codes(codes[position], labels)
    for name, column in columns.items():
        values = column.values[tuple(positions[axis] for axis in column.dims)]
        table[name] = pd.Categorical(values.astype(object)) if _is_text(values) else values
    return pd.DataFrame(table, copy=False)


def has_failed(dataset: xr.Dataset) -> xr.DataArray:
    """Whether a reduction or a solve of each instance failed."""
    solves = (dataset.status == "failed").any("solver")
    return ((dataset.reduce_status == "failed") | solves).any("rules")


def ceiling_count(dataset: xr.Dataset) -> xr.DataArray:
    """n − support per instance, from the sparsest proved optimum. NaN without one."""
    trusted = (dataset.certified != 0) | (dataset.keeps_optimum == 1)
    support = dataset.support.where((dataset.status == "optimal") & trusted).fillna(np.inf)
    # A rule set that timed out may have shown that a sparser optimum exists.
    fewest = support.min(("rules", "solver"))
    undominated = (dataset.variable_count * (1 - dataset.dominated_rate)).round()
    remaining = undominated.where(trusted).fillna(np.inf).min("rules")
    return dataset.variable_count - np.minimum(fewest.where(np.isfinite(fewest)), remaining)


def instance_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Every stored number, with a row per instance, rule set and solver."""
    dataset = with_all_axes(dataset)
    mask = dataset.reduce_status != "not_requested"
    if solvers := solvers_used(dataset):
        dataset = dataset.sel(solver=solvers)
        mask = mask.expand_dims(solver=solvers, axis=-1)
    columns = {
        str(name): dataset[name]
        for name in (*dataset.coords, *dataset.data_vars)
        if name not in (*dataset.dims, "solve_trace")
        and dataset[name].ndim
        and set(dataset[name].dims) <= set(mask.dims)
    }
    for rule in dataset.rule.values:
        columns[f"removed_by_{rule}"] = dataset.removed_by.sel(rule=rule)
    return with_plain_columns(rows_of(mask, **dict(sorted(columns.items()))))


def with_plain_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Categories back to numbers and text, so that `table.n > 10` works."""
    categories = table.select_dtypes("category")
    return table.astype({name: table[name].cat.categories.dtype for name in categories})


def _is_text(values: np.ndarray) -> bool:
    return values.dtype.kind in "OUT"
