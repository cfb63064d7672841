"""The comparisons that a report may state as findings, under one family-wise error rate."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.statistics.effect_sizes import Change, changes_along, effect_table
from pipeline.statistics.intervals import HIGHEST_LEVEL
from pipeline.statistics.paired import gains, speedups
from pipeline.statistics.rows import cell_axes, solvers_used, values_along, varying_axes
from pipeline.variants import axes_of

# Comparisons within parts of the grid are many, and serve only to show opposite directions.
_SHARE_FOR_PARTS = 0.25


class Question(NamedTuple):
    """`kind` is "gain", "speedup" or "effect". The axes in `split` divide the grid into parts."""

    kind: str
    split: tuple[str, ...] = ()
    axis: str = ""
    change: Change = (None, None)


Claims = dict[Question, pd.DataFrame]
_Table = Callable[..., pd.DataFrame]


def claims(dataset: xr.Dataset, rule_sets: list[str], method: str, level: float) -> Claims:
    """Each question's table, with `which_way`: 1 or −1 where the direction is clear, and else 0.

    The questions are about `rule_sets`, and follow from the grid alone. Their rows share an error
    of 1 − `level` by Bonferroni's rule. At its share, a clear row passes the randomisation test,
    which is exact where nothing differs, and has an interval that excludes no change, which guards
    against samples that differ only in shape. Rates count the variables removed by any means.
    """
    questions = dict(_questions(dataset, rule_sets))
    tables = {question: table(method=method, level=level) for question, table in questions.items()}
    rows: Counter[bool] = Counter()
    for question, table in tables.items():
        rows[bool(question.split)] += len(table)
    shares = {True: _SHARE_FOR_PARTS, False: 1 - _SHARE_FOR_PARTS * bool(rows[True])}
    # The bootstrap and plain t fall short this far into the tails.
    careful = method if method == "distribution-free" else "auto"
    for question, table in tables.items():
        is_part = bool(question.split)
        error = (1 - level) * shares[is_part] / max(rows[is_part], 1)
        which_way = (table.p_value <= error).to_numpy(dtype=int)
        if which_way.any():
            wide = questions[question](method=careful, level=min(1 - error, HIGHEST_LEVEL))
            low, high = (wide[f"{question.kind}_{end}"].to_numpy() for end in ("low", "high"))
            no_change = int(question.kind == "speedup")
            which_way = which_way * np.select([low > no_change, high < no_change], [1, -1])
        tables[question] = table.assign(which_way=which_way)
    return tables


def _questions(dataset: xr.Dataset, rule_sets: list[str]) -> Iterator[tuple[Question, _Table]]:
    axes = [axis for axis in varying_axes(dataset) if axis != "model"]
    yield Question("gain"), partial(_gains, dataset, rule_sets)
    dataset = dataset.isel(rules=dataset.rules.isin(["none", *rule_sets]))
    # With a solver's options these would be many, and the table of configurations has them.
    if "none" in dataset.rules and solvers_used(dataset) and not axes_of(solvers_used(dataset)):
        tabulated = tuple(axis for axis in axes if axis in ("family", "n"))
        for split in dict.fromkeys([(), *((axis,) for axis in axes), tabulated]):
            yield Question("speedup", split), partial(_speedups, dataset, split)
    removed = dataset.assign(dominated_rate=dataset.removed_rate)
    for axis in axes:
        for change in changes_along(dataset, axis, steps=False):
            for split in [(), *((other,) for other in axes if other not in ("family", axis))]:
                table = partial(effect_table, removed, axis, [change], ["family", *split])
                yield Question("effect", split, axis, change), table
            if len(steps := _steps(dataset, axis, change)) > 1:
                table = partial(effect_table, removed, axis, steps, ["family"])
                yield Question("effect", (axis,), axis, change), table


def _gains(dataset: xr.Dataset, rule_sets: list[str], method: str, level: float) -> pd.DataFrame:
    table = gains(dataset, pool=cell_axes(dataset), method=method, level=level, rate="removed")
    return table[table.rules.isin(rule_sets) & (table.baseline != "none")]


def _speedups(
    dataset: xr.Dataset, split: tuple[str, ...], method: str, level: float
) -> pd.DataFrame:
    pool = [axis for axis in cell_axes(dataset) if axis not in split]
    return speedups(dataset, pool=pool, level=level)


def _steps(dataset: xr.Dataset, axis: str, change: Change) -> list[Change]:
    if dataset[axis].dtype.kind not in "iuf":
        return []
    return list(pairwise(v for v in values_along(dataset, axis) if change[0] <= v <= change[1]))
