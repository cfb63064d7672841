"""How the rate changes along one axis, all else being equal."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.statistics.grouping import Grouping, Pool, pooled_axes
from pipeline.statistics.intervals import check_interval
from pipeline.statistics.rows import cell_axes, rows_of, varying_axes, with_all_axes

Change = tuple[float, float]
_COLUMNS = ["rules", "axis", "from", "to", "cells", "instances"]
_RESULTS = ["effect_mean", "effect_low", "effect_high", "method", "level"]


def effects(
    dataset: xr.Dataset,
    *,
    pool: Pool = (),
    method: str = "auto",
    level: float = 0.95,
    steps: bool = True,
) -> pd.DataFrame:
    """The change in mean rate from the first value of each numeric axis to its last.

    The change is averaged over the settings of the other numeric axes at which both values were
    run, so an incomplete grid cannot confound it. Families stay apart unless they are pooled.
    `steps` adds the change from each value to the next.
    """
    dataset = with_all_axes(dataset)
    check_interval(method, level)
    pooled = pooled_axes(dataset, pool)
    by = [axis for axis in cell_axes(dataset) if axis == "family" and axis not in pooled]
    tables = [
        effect_table(dataset, axis, changes, by, method, level)
        for axis in varying_axes(dataset)
        if (changes := changes_along(dataset, axis, steps))
    ]
    if not tables:
        return pd.DataFrame(columns=[*by, *_COLUMNS, *_RESULTS])
    table = pd.concat(tables, ignore_index=True)
    ranks = [dataset.indexes[axis].get_indexer(table[axis]) for axis in ("rules", *by)]
    return table.iloc[np.lexsort(ranks)].reset_index(drop=True)


def changes_along(dataset: xr.Dataset, axis: str, steps: bool) -> list[Change]:
    if axis in ("family", "model"):
        return []
    values = dataset[axis].values.tolist()
    return [*(pairwise(values) if steps and len(values) > 2 else ()), (values[0], values[-1])]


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
    rows = rows_of(ends.notnull() & matched, rate=ends)
    groups = Grouping(rows, [*by, "rules"], within)
    first, last = (
        groups.intervals(rows.rate.where(rows[axis] == value), method, level) for value in step
    )
    effect = last.mean - first.mean
    # Zou and Donner's rule for a difference keeps the lopsidedness of each end's own interval.
    return groups.table.assign(axis=axis, **{"from": float(step[0]), "to": float(step[1])}).assign(
        cells=groups.count(~rows.duplicated([*by, "rules", *within])),
        instances=groups.count(rows.rate.notna()),
        effect_mean=effect,
        effect_low=effect - np.hypot(last.mean - last.low, first.high - first.mean),
        effect_high=effect + np.hypot(last.high - last.mean, first.mean - first.low),
        method=np.where(first.method == last.method, last.method, "distribution-free"),
        level=level,
    )
