"""The annealer's move: step one variable, then repair each row that this breaks by another.

A chain is kept or undone as a whole. That gives the swaps of an assignment, the exchanges of an
ordering and the detours of a path, with no knowledge of any of them. The arithmetic is strict, so
a walk repeats.
"""

import math
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, integer, plain_kernel, step
from iqp_core.compiled.random_numbers import Generator, new_generator, random_count, uniform
from iqp_core.forms.sparse_rows import Compressed, SparseRows, places
from iqp_core.problem import Floats, Integers

LONGEST_CHAIN = 64
# The share of chains whose repairs break ties by cost, and how fast the temperature adapts.
_GREEDY, _ADAPTING = 0.85, 0.003
# Places in `Walker.totals`.
VALUE, LEAST, BROKEN, CLOCK, TEMPERATURE = range(5)


class Landscape(NamedTuple):
    """Minimise x'Qx + c'x. Q is in `dense`, or in `sparse`, or in both; the other is empty."""

    dense: Floats
    sparse: Compressed
    diagonal: Floats
    c: Floats
    rows: SparseRows
    row_weights: Floats
    lower: Floats
    upper: Floats


class Walker(NamedTuple):
    x: Floats
    gradient: Floats
    moved: Floats  # by the present chain
    best: Floats
    free_at: Floats  # a variable rests until the clock is here
    activity: Floats
    weights: Floats  # of the rows' violations
    suspects: Integers  # a ring of all the broken rows, and some that have been repaired since
    is_suspect: np.ndarray
    chain: Integers
    totals: Floats
    random: Generator


def new_walker(land: Landscape) -> Walker:
    n, m = len(land.c), len(land.row_weights)
    rows = np.zeros(m), land.row_weights.copy(), np.zeros(1 << m.bit_length(), np.int64)
    rest = np.zeros(m, dtype=bool), np.zeros(n, np.int64), np.zeros(5), new_generator()
    return Walker._make((*np.zeros((5, n)), *rows, *rest))


@plain_kernel
def anneal(
    land: Landscape, walk: Walker, rate: float, tries: int, work: float
) -> tuple[float, int]:
    """Walk from a feasible point. Returns the work, and the number of chains tried.

    The temperature follows whatever lets this `rate` of the uphill chains pass. At 0 none does.
    """
    totals, used, tried, is_best = walk.totals, 0.0, 0, False
    while used < work and tried < tries:
        length, change, spent = _chain(land, walk)
        tried, used, is_kept = tried + 1, used + spent, change <= 0
        if 0 < change < math.inf and rate:
            is_kept = _passes(change / totals[TEMPERATURE], walk.random)
            totals[TEMPERATURE] *= 1 + _ADAPTING * (rate - is_kept)
            if is_kept and is_best:
                is_best, used = False, used + _keep_as_best(walk)
        used += _settle(land, walk, length, is_kept)
        if is_kept:
            totals[VALUE] += change
            if totals[VALUE] < totals[LEAST]:
                totals[LEAST], is_best = totals[VALUE], True
    return used + (_keep_as_best(walk) if is_best else 0.0), tried


@step
def _passes(height: float, random: Generator) -> bool:
    """With about the chance exp(−height). A library's exp may differ between machines."""
    factor = 1 + height / 16
    for _ in range(4):
        factor *= factor
    return uniform(random) * factor < 1


@step
def _chain(land: Landscape, walk: Walker) -> tuple[int, float, float]:
    """Returns its length, the change in the objective or ∞ if a row is left broken, and the work.

    The row that broke first is repaired first, which keeps chains short.
    """
    j = int(uniform(walk.random) * len(walk.x))
    by, is_greedy = _random_step(land, walk, j), uniform(walk.random) < _GREEDY
    walk.totals[CLOCK] += 1
    length, first, end, ring = integer(0), integer(0), integer(0), len(walk.suspects) - 1
    change, used = 0.0, 8.0
    while j >= 0:
        change += by * (walk.gradient[j] + by * land.diagonal[j])
        change += 2 * by * _interplay(land, walk, j, length)
        walk.chain[length], walk.moved[j], walk.free_at[j] = j, by, walk.totals[CLOCK] + 1
        length, walk.x[j] = length + 1, walk.x[j] + by
        end = _shift_rows(land.rows, walk, j, by, end)
        used += 8 + 3 * len(places(land.rows.by_column, j))
        while first < end and not _violation(land.rows, walk, walk.suspects[first & ring], 0.0):
            walk.is_suspect[walk.suspects[first & ring]], first = False, first + 1
        if first == end or length == LONGEST_CHAIN:
            break
        j, by, _, scanned = _best_repair(land, walk, walk.suspects[first & ring], is_greedy)
        used += scanned
    for k in range(first, end):
        walk.is_suspect[walk.suspects[k & ring]] = False
    return length, change if first == end else math.inf, used


@step
def _settle(land: Landscape, walk: Walker, length: int, is_kept: bool) -> float:
    """Bring the gradient up to the chain, or undo it. Returns the work."""
    used, columns = 0.0, land.rows.by_column
    for k in range(length):
        j = walk.chain[k]
        by, walk.moved[j] = walk.moved[j], 0.0
        if is_kept:
            used += _shift_gradient(land, walk, j, by)
            continue
        walk.x[j] -= by
        for p in places(columns, j):
            walk.activity[columns.indices[p]] -= by * columns.values[p]
    return used


@step
def _keep_as_best(walk: Walker) -> float:
    for j in range(len(walk.x)):
        walk.best[j] = walk.x[j] - walk.moved[j]
    return 0.3 * len(walk.x)


@plain_kernel
def recombine(land: Landscape, walk: Walker, other: Floats, weak: float) -> float:
    """Take from another feasible point each part of the difference that pays. Returns the work.

    Parts share no row, and no product larger than `weak`. It needs Q in `sparse`.
    """
    x, rows, Q, used = walk.x, land.rows, land.sparse, 0.0
    walk.totals[CLOCK] += 1
    for seed in range(len(x)):
        length, done, change = _join(walk, other, seed, integer(0)), 0, 0.0
        while done < length:
            j, done = walk.chain[done], done + 1
            by = other[j] - x[j]
            change += by * (walk.gradient[j] + by * land.diagonal[j])
            for p in places(Q, j):
                change += 2 * by * Q.values[p] * walk.moved[Q.indices[p]]
                if abs(Q.values[p]) > weak:
                    length = _join(walk, other, integer(Q.indices[p]), length)
            for p in places(rows.by_column, j):
                row = rows.by_column.indices[p]
                walk.activity[row] += by * rows.by_column.values[p]
                for q in places(rows.by_row, row):
                    length = _join(walk, other, integer(rows.by_row.indices[q]), length)
                used += len(places(rows.by_row, row))
            walk.moved[j], x[j] = by, other[j]
            used += 20 + 3 * len(places(Q, j))
        used += 2 + _settle(land, walk, length, change <= 0)
        walk.totals[VALUE] += min(change, 0.0)
    return used


@step
def _join(walk: Walker, other: Floats, j: int, length: int) -> int:
    is_new = walk.x[j] != other[j] and walk.free_at[j] != walk.totals[CLOCK] - 0.5
    if is_new:
        walk.chain[length], walk.free_at[j] = j, walk.totals[CLOCK] - 0.5
    return length + is_new


@plain_kernel
def repair(land: Landscape, walk: Walker, work: float) -> float:
    """Step toward a feasible point. A row that cannot be repaired for free gains weight."""
    used, suspects = 0.0, integer(walk.totals[BROKEN])
    while suspects and used < work:
        place = int(uniform(walk.random) * suspects)
        row = walk.suspects[place]
        if not _violation(land.rows, walk, row, 0.0):
            suspects -= 1
            walk.suspects[place], walk.is_suspect[row] = walk.suspects[suspects], False
            continue
        walk.totals[CLOCK] += 1
        j, by, harm, scanned = _best_repair(land, walk, row, uniform(walk.random) < 0.5)
        used += 30 + scanned
        if harm >= 0:
            walk.weights[row] += land.row_weights[row]
        else:
            walk.totals[VALUE] += by * (walk.gradient[j] + by * land.diagonal[j])
            walk.x[j] += by
            walk.free_at[j] = walk.totals[CLOCK] + 2 + 3 * uniform(walk.random)
            suspects = _shift_rows(land.rows, walk, j, by, suspects)
            used += _shift_gradient(land, walk, j, by)
    walk.totals[BROKEN] = suspects
    return used


@plain_kernel
def go_to(land: Landscape, walk: Walker, point: Floats) -> float:
    """Everything is computed anew, which also ends any drift. Returns the work."""
    used, value, suspects = 0.0, 0.0, 0
    for j in range(len(point)):
        walk.x[j], walk.gradient[j] = point[j], land.c[j]
    for j in range(len(point)):
        used += 5 + (_shift_gradient(land, walk, j, walk.x[j]) if walk.x[j] else 0.0)
    for j in range(len(point)):
        value += walk.x[j] * (walk.gradient[j] + land.c[j]) / 2
    for row in range(len(walk.activity)):
        walk.activity[row] = 0.0
        for p in places(land.rows.by_row, row):
            walk.activity[row] += land.rows.by_row.values[p] * walk.x[land.rows.by_row.indices[p]]
        walk.is_suspect[row] = _violation(land.rows, walk, row, 0.0) > 0
        walk.suspects[suspects] = row
        suspects += walk.is_suspect[row]
    walk.totals[VALUE], walk.totals[BROKEN] = value, suspects
    return used + 2 * len(land.rows.by_row.values)


@step
def _random_step(land: Landscape, walk: Walker, j: int) -> float:
    """Every order of magnitude is likely."""
    below, above = walk.x[j] - land.lower[j], land.upper[j] - walk.x[j]
    by = above - below
    if below + above > 1:
        is_up = below == 0 or (above > 0 and uniform(walk.random) < 0.5)
        by = (
            random_count(above if is_up else below, walk.random)
            if uniform(walk.random) < 0.5
            else 1.0
        )
        by = by if is_up else -by
    return by


@step
def _best_repair(
    land: Landscape, walk: Walker, row: int, is_greedy: bool
) -> tuple[int, float, float, float]:
    """The step toward meeting the row that adds least violation: (j or −1, step, that, work).

    Among equals it is the cheapest if `is_greedy`, and otherwise any.
    """
    rows, activity = land.rows, walk.activity[row]
    wanted = (rows.high[row] if activity > rows.high[row] else rows.low[row]) - activity
    chosen, chosen_by, least, cheapest, used = -1, 0.0, math.inf, math.inf, 10.0
    now = walk.totals[CLOCK]
    for p in places(rows.by_row, row):
        j, a = rows.by_row.indices[p], rows.by_row.values[p]
        is_up = (a > 0) == (wanted > 0)
        room = land.upper[j] - walk.x[j] if is_up else walk.x[j] - land.lower[j]
        used += 2
        if room == 0 or walk.free_at[j] > now:
            continue
        by = min(room, np.ceil(abs(wanted / a))) if room > 1 else room
        by, harm = by if is_up else -by, 0.0
        for q in places(rows.by_column, j):
            other = rows.by_column.indices[q]
            after = _violation(rows, walk, other, by * rows.by_column.values[q])
            harm += walk.weights[other] * (after - _violation(rows, walk, other, 0.0))
        used += 4 + 2 * len(places(rows.by_column, j))
        if harm <= least:
            cost = by * (walk.gradient[j] + by * land.diagonal[j])
            cost = cost if is_greedy else uniform(walk.random)
            if harm < least or cost < cheapest:
                chosen, chosen_by, least, cheapest = j, by, harm, cost
    return chosen, chosen_by, least, used


@step
def _violation(rows: SparseRows, walk: Walker, row: int, change: float) -> float:
    activity = walk.activity[row] + change
    return max(activity - rows.high[row], rows.low[row] - activity, 0.0)


@step
def _shift_rows(rows: SparseRows, walk: Walker, j: int, by: float, end: int) -> int:
    """The rows that this breaks join the suspects. Returns their new end."""
    for p in places(rows.by_column, j):
        row = rows.by_column.indices[p]
        walk.activity[row] += by * rows.by_column.values[p]
        if _violation(rows, walk, row, 0.0) and not walk.is_suspect[row]:
            walk.suspects[end & (len(walk.suspects) - 1)], walk.is_suspect[row] = row, True
            end += 1
    return end


@step
def _interplay(land: Landscape, walk: Walker, j: int, length: int) -> float:
    """Row j of Q times the steps of the chain so far, which the gradient does not yet hold."""
    total = 0.0
    if len(land.dense):
        for k in range(length):
            total += land.dense[j, walk.chain[k]] * walk.moved[walk.chain[k]]
    elif length:
        for p in places(land.sparse, j):
            total += land.sparse.values[p] * walk.moved[land.sparse.indices[p]]
    return total


@inner
def _shift_gradient(land: Landscape, walk: Walker, j: int, by: float) -> float:
    """Returns the work."""
    gradient = walk.gradient
    if not len(land.dense) or 0 < 4 * len(places(land.sparse, j)) < len(gradient):
        for p in places(land.sparse, j):
            gradient[land.sparse.indices[p]] += 2 * by * land.sparse.values[p]
        return 10.0 + len(places(land.sparse, j))
    row = land.dense[j]
    for i in range(len(row)):
        gradient[i] += 2 * by * row[i]
    return 10 + 0.2 * len(row)
