"""How the rate changes along one axis, all else being equal."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.statistics.grouping import Grouping, Pool, pooled_axes, ready_to_pool
from pipeline.statistics.intervals import check_interval
from pipeline.statistics.rows import cell_axes, rate_variable, rows_of, values_along, varying_axes
from pipeline.statistics.sign_flips import sign_flip_p_value
from pipeline.wording import show

Change = tuple[Any, Any]
_COLUMNS = ["rules", "axis", "from", "to", "cells", "instances"]
_RESULTS = ["effect_mean", "effect_low", "effect_high", "method", "level", "p_value"]


def effects(
    dataset: xr.Dataset,
    *,
    pool: Pool = (),
    method: str = "auto",
    level: float = 0.95,
    steps: bool = True,
    rate: str = "dominated",
) -> pd.DataFrame:
    """The change in mean rate from the first value of each numeric axis to its last.

    Along text or truth values, each is compared with the first. `rate` is as in `gains`.

    The change is averaged over the settings of the other axes at which both values were
    run, so an incomplete grid cannot confound it. Families stay apart unless they are pooled.
    `steps` adds the change from each value to the next.
    """
    dataset = ready_to_pool(dataset, pool)
    dataset = dataset.assign(dominated_rate=dataset[rate_variable(rate)])
    check_interval(method, level)
    pooled = pooled_axes(dataset, pool)
    by = [axis for axis in cell_axes(dataset) if axis == "family" and axis not in pooled]
    tables = [
        effect_table(dataset, axis, changes, by, method, level)
        for axis in varying_axes(dataset)
        if (changes := changes_along(dataset, axis, steps))
    ]
    if not tables:
        return pd.DataFrame(columns=[*by, *_COLUMNS, *_RESULTS, "removals_counted"])
    if not all(part["from"].dtype.kind == "f" for part in tables):
        # A column has one type.
        tables = [t.assign(**{end: t[end].map(show) for end in ("from", "to")}) for t in tables]
    table = pd.concat(tables, ignore_index=True).assign(removals_counted=rate)
    ranks = [dataset.indexes[axis].get_indexer(table[axis]) for axis in ("rules", *by)]
    return table.iloc[np.lexsort(ranks)].reset_index(drop=True)


def changes_along(dataset: xr.Dataset, axis: str, steps: bool) -> list[Change]:
    if axis in ("family", "model"):
        return []
    changes: list[Change] = []
    for values in _values_of_each_family(dataset, axis):
        if dataset[axis].dtype.kind not in "iuf":
            changes += [(values[0], value) for value in values[1:]]
        elif len(values) > 1:
            changes += [*(pairwise(values) if steps else ()), (values[0], values[-1])]
    return list(dict.fromkeys(changes))


def _values_of_each_family(dataset: xr.Dataset, axis: str) -> Iterator[list[Any]]:
    asked = dataset.dominated_rate.notnull()
    if "reduce_status" in dataset:
        asked = dataset.reduce_status != "not_requested"
    asked = asked.any([other for other in asked.dims if other not in ("family", axis)])
    for row in asked.transpose("family", axis) if "family" in asked.dims else [asked]:
        yield values_along(row[row.values].to_dataset(), axis)


def effect_table(
    dataset: xr.Dataset,
    axis: str,
    changes: list[Change],
    by: Sequence[str],
    method: str,
    level: float,
) -> pd.DataFrame:
    """A row for each change, rule set and setting of the axes `by`."""
    rate = dataset.dominated_rate.drop_sel(rules="none", errors="ignore")
    within = [other for other in cell_axes(dataset) if other not in by]
    tables = [_contrast(rate, axis, step, list(by), within, method, level) for step in changes]
    return pd.concat(tables, ignore_index=True)


def _contrast(
    rate: xr.DataArray,
    axis: str,
    step: Change,
    by: list[str],
    within: list[str],
    method: str,
    level: float,
) -> pd.DataFrame:
    ends = rate.sel({axis: list(step)})
    sample_axes = [name for name in ends.dims if name not in (*by, *within, "rules")]
    matched = ends.notnull().any(sample_axes).all(axis)
    rows = rows_of(ends.notnull() & matched, dominated_rate=ends)
    groups = Grouping(rows, [*by, "rules"], within)
    first, last = (
        groups.intervals(rows.dominated_rate.where(rows[axis] == value), method, level)
        for value in step
    )
    effect = last.mean - first.mean
    differences = groups.samples(_paired_differences(rows, axis, step, [*by, "rules", *within]))
    # Zou and Donner's rule for a difference keeps the lopsidedness of each end's own interval.
    before, after = (show(v) if isinstance(v, str | bool) else float(v) for v in step)
    return groups.table.assign(axis=axis, **{"from": before, "to": after}).assign(
        cells=groups.count(~rows.duplicated([*by, "rules", *within])),
        instances=groups.count(rows.dominated_rate.notna()),
        effect_mean=effect,
        effect_low=effect - np.hypot(last.mean - last.low, first.high - first.mean),
        effect_high=effect + np.hypot(last.high - last.mean, first.mean - first.low),
        method=np.where(first.method == last.method, last.method, "distribution-free"),
        level=level,
        p_value=sign_flip_p_value(differences, effect),
    )


def _paired_differences(rows: pd.DataFrame, axis: str, step: Change, cell: list[str]) -> pd.Series:
    """A cell's k-th instance at the last value, less the k-th at the first. NaN elsewhere."""
    rank = rows.groupby(cell, observed=True, dropna=False).cumcount()
    pair = [*(rows[name] for name in cell if name != axis), rank]
    first = rows.dominated_rate.where(rows[axis] == step[0])
    partner = first.groupby(pair, observed=True, dropna=False).transform("first")
    return (rows.dominated_rate - partner).where(rows[axis] == step[1])
