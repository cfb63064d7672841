"""Bound propagation over sparse rows of integers, from the variables whose bounds have changed."""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import integer, plain_kernel, step
from iqp_core.forms.sparse_rows import SparseRows, places
from iqp_core.problem import Floats, Integers

# Rows that feed each other can tighten a bound by one unit a round for ever.
_MOST_VISITS = 8


class Propagator(NamedTuple):
    rows: SparseRows
    holds_up: np.ndarray
    waiting: Integers
    is_waiting: np.ndarray


def new_propagator(rows: SparseRows) -> Propagator:
    m = len(rows.low)
    holds_up = rows.holds_up() if m else np.zeros(0, dtype=bool)
    return Propagator(rows, holds_up, np.zeros(m, np.int64), np.zeros(m, dtype=bool))


@plain_kernel
def tighten(propagator: Propagator, box: Floats, before: Floats) -> tuple[bool, float]:
    """Narrow the box (lower, upper) in place. Returns whether it may hold a point, and the work.

    `before` is a box around it that was propagated already, or NaN.
    """
    rows, lower, upper = propagator.rows, box[0], box[1]
    count, used = integer(0), 0.0
    for j in range(len(lower)):
        if lower[j] != before[0, j] or (upper[j] != before[1, j] and propagator.holds_up[j]):
            count = _wake(propagator, j, count)
    visits, is_empty = _MOST_VISITS * len(rows.low) + 100, False
    while count:
        count, visits = count - 1, visits - 1
        row = propagator.waiting[count]
        propagator.is_waiting[row] = False
        if is_empty or visits < 0:
            continue
        above, below, widest = rows.high[row], -rows.low[row], 0.0
        for p in places(rows.by_row, row):
            j, a = rows.by_row.indices[p], rows.by_row.values[p]
            above -= min(a * lower[j], a * upper[j])
            below += max(a * lower[j], a * upper[j])
            widest = max(widest, abs(a) * (upper[j] - lower[j]))
        used += 8 + 2 * len(places(rows.by_row, row))
        is_empty = min(above, below) < 0
        if is_empty or widest <= min(above, below):
            continue
        for p in places(rows.by_row, row):
            j, a = rows.by_row.indices[p], rows.by_row.values[p]
            most = lower[j] + np.floor((above if a > 0 else below) / abs(a))
            least = upper[j] - np.floor((below if a > 0 else above) / abs(a))
            if least > lower[j] or (most < upper[j] and propagator.holds_up[j]):
                count = _wake(propagator, j, count)
                used += len(places(rows.by_column, j))
            lower[j], upper[j] = max(lower[j], least), min(upper[j], most)
            is_empty |= lower[j] > upper[j]
    return not is_empty, used + 2 * len(lower)


@step
def _wake(propagator: Propagator, j: int, count: int) -> int:
    for p in places(propagator.rows.by_column, j):
        row = propagator.rows.by_column.indices[p]
        if not propagator.is_waiting[row]:
            propagator.waiting[count], propagator.is_waiting[row] = row, True
            count += 1
    return count
