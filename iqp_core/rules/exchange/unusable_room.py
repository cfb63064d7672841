"""Find room that no feasible point of a box can use, because other rows fill up first.

A move may use that room on top of what it frees. Each row takes one linear program, and its duals
λ are the witness: a_i'x ≤ λ'b + max (a_i − λ'A)·x over the box.
"""

import numpy as np

from iqp_core.compiled.decorators import inner, integer, step
from iqp_core.forms.inequalities import ROUNDING, SLICE, UNDERFLOW, Canonical
from iqp_core.problem import Floats
from iqp_core.rules.exchange.move_weights import Scratch, violated_row
from iqp_core.rules.exchange.simplex import add_row, pivot_work, start
from iqp_core.rules.exchange.weighted_moves import CASE_LENGTH, MAX_TERMS
from iqp_core.rules.witness import ROW, SPARE, record


@inner
def prove_spare(
    model: Canonical,
    scratch: Scratch,
    lower: Floats,
    upper: Floats,
    depth: int,
    log: Floats,
    length: int,
) -> tuple[int, int]:
    """Raise the known spare room over a finite box: a case at depth 0, or one within it at 1.

    Returns (new length of the log, work).
    """
    A, terms, known, work = model.A, scratch.terms, scratch.menu.known, 0
    for i in range(len(known)):
        if work > SLICE or length > len(log) - 4 * CASE_LENGTH:
            break
        room, largest = model.b[i], 0.0
        for j in range(len(lower)):
            room -= A[i, j] * lower[j]
            largest = max(largest, A[i, j] * (upper[j] - lower[j]))
        work += 2 * len(lower)
        # One variable alone may already use all but a useless tenth of the room.
        if room - largest < known[i] + 0.1 * abs(room):
            continue
        count, used = _find_multipliers(model, scratch, i, lower, upper)
        room, work = _room_left(model, scratch, i, count, lower, upper), work + used
        if room > known[i]:
            known[i], length = room, record(log, length, SPARE, i, depth)
            for r in range(count):
                if terms.weights[r] > 0:
                    length = record(log, length, ROW, terms.rows[r], terms.weights[r])
    return length, work


@step
def _find_multipliers(
    model: Canonical, scratch: Scratch, i: int, lower: Floats, upper: Floats
) -> tuple[int, int]:
    """Maximise row i subject to the others. Returns (rows written to the terms, work)."""
    A, b, n = model.A, model.b, len(lower)
    tableau, terms, free = scratch.tableau, scratch.terms, scratch.free
    x, f, reach = scratch.corner, 0, UNDERFLOW
    for j in range(n):
        x[j], free[f] = lower[j], j
        f += upper[j] > lower[j]
        reach += abs(A[i, j]) * (upper[j] - lower[j])
    row = scratch.row[: f + 1]
    for p in range(f):
        row[p] = A[i, free[p]] * (upper[free[p]] - lower[free[p]]) / reach
    row[f] = 0.0
    start(tableau, row)
    count, work = integer(0), 4 * n
    while count < MAX_TERMS:
        for p in range(f):
            j = free[p]
            x[j] = lower[j] + (upper[j] - lower[j]) * tableau.values[p]
        r = terms.rows[count] = violated_row(model, x, scratch.use, i)
        if r < 0:
            break
        right, size = b[r], UNDERFLOW
        for j in range(n):
            right -= A[r, j] * lower[j]
            size += abs(A[r, j]) * (upper[j] - lower[j])
        for p in range(f):
            row[p] = A[r, free[p]] * (upper[free[p]] - lower[free[p]]) / size
        pivots = add_row(tableau, count, row, right / size)
        if pivots < 0:
            return 0, work
        terms.weights[count] = reach / size
        count += 1
        work += 8 * n + pivot_work(pivots, f, count)
    for r in range(count):
        terms.weights[r] *= max(0.0, -tableau.gains[f + 1 + r])
    return count, work


@step
def _room_left(
    model: Canonical, scratch: Scratch, i: int, count: int, lower: Floats, upper: Floats
) -> float:
    """What the multipliers prove, less a bound on the rounding error."""
    A, rows, weights = model.A, scratch.terms.rows, scratch.terms.weights
    room, size = model.b[i], abs(model.b[i])
    for r in range(count):
        room -= weights[r] * model.b[rows[r]]
        size += abs(weights[r] * model.b[rows[r]])
    for j in range(len(lower)):
        if lower[j] != 0 or upper[j] != 0:
            slope, slope_size = A[i, j], abs(A[i, j])
            for r in range(count):
                slope -= weights[r] * A[rows[r], j]
                slope_size += abs(weights[r] * A[rows[r], j])
            room -= max(slope * lower[j], slope * upper[j])
            size += slope_size * max(abs(lower[j]), abs(upper[j]))
    room -= ROUNDING * size + UNDERFLOW
    # Sums on a row of integers are taken to be exact, so its spare room must be whole too.
    return room if model.row_rounding[i] else np.floor(room)
