"""How the rate changes along one axis, all else being equal."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.statistics.grouping import Grouping, Pool, pooled_axes, ready_to_pool
from pipeline.statistics.intervals import check_interval
from pipeline.statistics.rows import cell_axes, rate_variable, rows_of, values_along, varying_axes
from pipeline.statistics.sign_flips import sign_flip_p_value
from pipeline.variants import Variant, axes_of, without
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
    `steps` adds the change from each value to the next. Along a rule's parameter it is paired.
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
    labels = dataset.rules.values.tolist()
    tables += [
        _paired_contrast(dataset, axis, step, by, method, level)
        for axis in axes_of(labels)
        for step in parameter_steps(labels, axis, steps)
    ]
    if not tables:
        return pd.DataFrame(columns=[*by, *_COLUMNS, *_RESULTS, "removals_counted"])
    table = pd.concat(with_plain_ends(tables), ignore_index=True).assign(removals_counted=rate)
    ranks = [dataset.indexes[axis].get_indexer(table[axis]) for axis in ("rules", *by)]
    return table.iloc[np.lexsort(ranks)].reset_index(drop=True)


def with_plain_ends(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """A column has one type."""
    if all(part["from"].dtype.kind == "f" for part in tables):
        return tables
    return [t.assign(**{end: t[end].map(show) for end in ("from", "to")}) for t in tables]


class ParameterStep(NamedTuple):
    """Two labels that differ along one axis alone. `rest` is what they share."""

    earlier: str
    later: str
    rest: str
    ends: dict[str, Any]


def parameter_steps(labels: Iterable[str], axis: str, steps: bool) -> Iterator[ParameterStep]:
    lines: dict[str, dict[Any, str]] = defaultdict(dict)
    for label in labels:
        if axis in (settings := Variant.of(label).settings):
            lines[without(label, [axis])][settings[axis]] = label
    for rest, line in lines.items():
        is_numeric = all(type(value) in (int, float) for value in line)
        for change in dict.fromkeys(_changes([*line], is_numeric, steps)):
            ends = dict(
                zip(("from", "to"), map(float if is_numeric else show, change), strict=True)
            )
            yield ParameterStep(line[change[0]], line[change[1]], rest, ends)


def _changes(values: list[Any], is_numeric: bool, steps: bool) -> list[Change]:
    if not is_numeric or len(values) < 2:
        return [(values[0], value) for value in values[1:]]
    return [*(pairwise(values) if steps else ()), (values[0], values[-1])]


def _paired_contrast(
    dataset: xr.Dataset, axis: str, step: ParameterStep, by: list[str], method: str, level: float
) -> pd.DataFrame:
    """Both values ran on the same instances."""
    rate = dataset.dominated_rate
    change = rate.sel(rules=[step.later]) - rate.sel(rules=step.earlier, drop=True)
    rows = rows_of(change.notnull(), rate_gain=change).assign(rules=step.rest)
    within = [other for other in cell_axes(dataset) if other not in by]
    groups = Grouping(rows, [*by, "rules"], within)
    result, differences = (
        groups.intervals((rows.rate_gain + 1) / 2, method, level),
        groups.samples(rows.rate_gain),
    )
    return groups.table.assign(axis=axis, **step.ends).assign(
        cells=groups.count(~rows.duplicated([*by, *within])),
        instances=differences.count,
        effect_mean=differences.mean,
        effect_low=2 * result.low - 1,
        effect_high=2 * result.high - 1,
        method=result.method,
        level=level,
        p_value=sign_flip_p_value(differences, differences.mean),
    )


def changes_along(dataset: xr.Dataset, axis: str, steps: bool) -> list[Change]:
    if axis in ("family", "model"):
        return []
    changes: list[Change] = []
    for values in _values_of_each_family(dataset, axis):
        changes += _changes(values, dataset[axis].dtype.kind in "iuf", steps)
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
