"""Prove that every point of a box can be improved by one of a few moves.

Each move's change is linear in x. If a weighted average of the changes is at most 0 on the whole
linear relaxation, then at each point one of the moves is no worse. The weights are the duals of

    maximise z  subject to  z ≤ change of move i at x, for every i;  Ax ≤ b;  x in the box

whose rows are generated as needed: each optimum x is answered by the move that improves it most.
"""

import math
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, integer, step
from iqp_core.forms.inequalities import FAILS, HOLDS, UNDERFLOW, Canonical, propagate
from iqp_core.problem import Floats, Integers
from iqp_core.rules.exchange.best_move import Menu, best_move, fill_menu, new_menu
from iqp_core.rules.exchange.simplex import Tableau, add_row, new_tableau, pivot_work, start
from iqp_core.rules.exchange.weighted_moves import (
    MAX_TERMS,
    Terms,
    add_change,
    check_terms,
    new_terms,
    write_terms,
)
from iqp_core.rules.witness import AT_LEAST, WITHIN, record

# The search stands this in for an infinite bound. The final check does not.
_FAR = 1e6
_NEAR_ZERO = 1e-7


class Scratch(NamedTuple):
    menu: Menu
    tableau: Tableau
    terms: Terms
    free: Integers  # the variables that the box does not fix
    use: Floats  # of each row
    point: Floats  # after a failure, one that no move improves
    upper: Floats
    corner: Floats
    widths: Floats
    gradient: Floats
    slopes: Floats
    sizes: Floats
    goal: Floats
    row: Floats


@step
def new_scratch(n: int, m: int) -> Scratch:
    parts = new_menu(n, m), new_tableau(n + 1, MAX_TERMS), new_terms(), np.empty(n, np.int64)
    box = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    effects = np.empty(n), np.empty(n), np.empty(n), np.empty(n + 1), np.empty(n + 1)
    return Scratch(*parts, np.empty(m), *box, *effects)


@inner
def prove_case(
    model: Canonical,
    scratch: Scratch,
    v: int,
    anchor: int,
    lower: Floats,
    given_upper: Floats,
    log: Floats,
    length: int,
) -> tuple[int, int, int]:
    """Treat the box, in which x_v ≥ 1. Returns (verdict, new length of the log, work).

    HOLDS means that some move is strictly better at every point.
    """
    n, m, terms, upper = len(lower), len(model.b), scratch.terms, scratch.upper
    kind, label = (AT_LEAST, HOLDS) if anchor < 0 else (WITHIN, v)
    if not propagate(model, lower, given_upper, upper):
        return HOLDS, record(log, length, kind, label, lower[v]), n * m
    ways = fill_menu(model, scratch.menu, v, anchor, lower, upper)
    work, f = 200 + n * (m + 4) * (ways + 2), _frame_box(scratch, lower)
    goal_constant, z, count = 0.0, np.inf, integer(0)
    while count < MAX_TERMS and z > -_NEAR_ZERO:
        work += 8 * n
        i = terms.rows[count] = violated_row(model, scratch.point, scratch.use, m) if count else -1
        if i >= 0:
            constant = -model.b[i]
            for j in range(n):
                scratch.slopes[j] = model.A[i, j]
        else:
            change, constant = _separate_move(model, scratch, ways, v, anchor, count)
            if not change <= 0 or (z < _NEAR_ZERO and change > -_NEAR_ZERO):
                break
        constant, terms.weights[count] = _scale_cut(scratch, f, constant)
        if count == 0:
            goal_constant = constant
            _set_goal(scratch, f)
        else:
            pivots = _add_cut(scratch, f, count, i >= 0, constant, goal_constant)
            if pivots < 0:
                return FAILS, length, work
            work += pivot_work(pivots, f, count)
        count += 1
        previous, z = z, _read_optimum(scratch, f, goal_constant)
        if i < 0 and z < _NEAR_ZERO and previous < _NEAR_ZERO:
            break
    if not z < _NEAR_ZERO:
        return FAILS, length, work
    for r in range(count):
        terms.weights[r] *= max(0.0, -scratch.tableau.gains[f + r])
    spare, slopes, sizes = scratch.menu.spare, scratch.slopes, scratch.sizes
    verdict = check_terms(model, v, lower, upper, spare, terms, count, slopes, sizes)
    if verdict == FAILS:
        return FAILS, length, work
    length = record(log, length, kind, verdict if anchor < 0 else v, lower[v])
    return verdict, write_terms(terms, count, log, length), work


@step
def _frame_box(scratch: Scratch, lower: Floats) -> int:
    """The program sees the box as a unit cube. Returns the number of its free variables."""
    upper, corner, widths, f = scratch.upper, scratch.corner, scratch.widths, 0
    for j in range(len(lower)):
        corner[j] = lower[j] if lower[j] > -np.inf else min(upper[j], 0.0) - _FAR
        widths[j] = upper[j] - corner[j] if upper[j] < np.inf else 2 * _FAR
        scratch.point[j], scratch.free[f] = min(max(0.0, lower[j]), upper[j]), j
        f += widths[j] > 0
    return f


@step
def _separate_move(
    model: Canonical, scratch: Scratch, ways: int, v: int, anchor: int, count: int
) -> tuple[float, float]:
    """The best move's change at the point, and the constant of that change beside `slopes`."""
    terms, x, gradient, slopes = scratch.terms, scratch.point, scratch.gradient, scratch.slopes
    _fill_gradient(model.Q, model.c, x, gradient)
    members, changes = terms.members[count], terms.changes[count]
    change, terms.per_unit[count], terms.sizes[count] = best_move(
        model, scratch.menu, ways, v, anchor, x[v], gradient, slopes, members, changes
    )
    if not change <= 0:
        return change, 0.0
    for j in range(len(x)):
        slopes[j] = 0.0
    return change, add_change(model, v, terms, count, 1.0, slopes, scratch.sizes)[0]


@step
def _scale_cut(scratch: Scratch, f: int, constant: float) -> tuple[float, float]:
    """Restate constant + slopes'x on the cube, in `row`. Returns its constant and its scale."""
    slopes, free, row = scratch.slopes, scratch.free, scratch.row
    for j in range(len(slopes)):
        constant += slopes[j] * scratch.corner[j]
    size = abs(constant)
    for p in range(f):
        row[p] = slopes[free[p]] * scratch.widths[free[p]]
        size = max(size, abs(row[p]))
    # A power of two adds no rounding, so a tie stays a tie.
    scale = math.ldexp(1.0, -math.frexp(size)[1])
    for p in range(f):
        row[p] *= scale
    return constant * scale, scale


@step
def _set_goal(scratch: Scratch, f: int) -> None:
    """z = (first move's change) − (variable f), so that the first move needs no row of its own."""
    for p in range(f):
        scratch.goal[p] = scratch.row[p]
    scratch.goal[f] = -1.0
    start(scratch.tableau, scratch.goal[: f + 1])


@step
def _add_cut(
    scratch: Scratch, f: int, count: int, is_row: bool, constant: float, goal_constant: float
) -> int:
    """A row of the problem, or z ≤ a move's change. Returns the pivots, or −1 on failure."""
    row = scratch.row[: f + 1]
    for p in range(0 if is_row else f):
        row[p] = scratch.goal[p] - row[p]
    row[f], right = (0.0, -constant) if is_row else (-1.0, constant - goal_constant)
    return add_row(scratch.tableau, count - 1, row, right)


@step
def _read_optimum(scratch: Scratch, f: int, goal_constant: float) -> float:
    """Move `point` to the program's optimum, and return z there."""
    x, free, values = scratch.point, scratch.free, scratch.tableau.values
    z = goal_constant - values[f]
    for j in range(len(x)):
        x[j] = scratch.corner[j]
    for p in range(f):
        x[free[p]] += scratch.widths[free[p]] * values[p]
        z += scratch.goal[p] * values[p]
    return z


@inner
def violated_row(model: Canonical, x: Floats, use: Floats, ignored: int) -> int:
    """The row that x breaks most, or −1."""
    columns, b = model.columns, model.b
    for i in range(len(use)):
        use[i] = 0.0
    for j in range(len(x)):
        if x[j] != 0:
            for i in range(len(use)):
                use[i] += x[j] * columns[j, i]
    worst, row = _NEAR_ZERO, -1
    for i in range(len(use)):
        violation = (use[i] - b[i]) / (abs(use[i]) + abs(b[i]) + UNDERFLOW)
        if violation > worst and i != ignored:
            worst, row = violation, i
    return row


@step
def _fill_gradient(Q: Floats, c: Floats, x: Floats, gradient: Floats) -> None:
    for j in range(len(x)):
        gradient[j] = c[j]
    for s in range(len(x)):
        if x[s] != 0:
            twice = 2 * x[s]
            for j in range(len(x)):
                gradient[j] += twice * Q[s, j]
