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
from iqp_core.forms.inequalities import FAILS, HOLDS, UNDERFLOW, Model, propagate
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
    model: Model,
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
    n, m = len(lower), len(model.b)
    terms, free, tableau = scratch.terms, scratch.free, scratch.tableau
    x, upper, corner, widths = scratch.point, scratch.upper, scratch.corner, scratch.widths
    gradient, slopes, sizes = scratch.gradient, scratch.slopes, scratch.sizes
    kind, label = (AT_LEAST, HOLDS) if anchor < 0 else (WITHIN, v)
    if not propagate(model, lower, given_upper, upper):
        return HOLDS, record(log, length, kind, label, lower[v]), n * m
    ways = fill_menu(model, scratch.menu, v, anchor, lower, upper)
    work, f = 200 + n * (m + 4) * (ways + 2), 0
    for j in range(n):
        corner[j] = lower[j] if lower[j] > -np.inf else min(upper[j], 0.0) - _FAR
        widths[j] = upper[j] - corner[j] if upper[j] < np.inf else 2 * _FAR
        x[j], free[f] = min(max(0.0, lower[j]), upper[j]), j
        f += widths[j] > 0
    # z = (first move's change) − (variable f), so that the first move needs no row of its own.
    goal, row = scratch.goal[: f + 1], scratch.row[: f + 1]
    goal_constant, z, count = 0.0, np.inf, integer(0)
    while count < MAX_TERMS and z > -_NEAR_ZERO:
        work += 8 * n
        i = terms.rows[count] = violated_row(model, x, scratch.use, m) if count else -1
        change = 0.0
        if i >= 0:
            constant = -model.b[i]
            for j in range(n):
                slopes[j] = model.A[i, j]
        else:
            _fill_gradient(model.Q, model.c, x, gradient)
            members, changes = terms.members[count], terms.changes[count]
            change, terms.per_unit[count], terms.sizes[count] = best_move(
                model, scratch.menu, ways, v, anchor, x[v], gradient, slopes, members, changes
            )
            if not change <= 0 or (z < _NEAR_ZERO and change > -_NEAR_ZERO):
                break
            for j in range(n):
                slopes[j] = 0.0
            constant = add_change(model, v, terms, count, 1.0, slopes, sizes)[0]
        for j in range(n):
            constant += slopes[j] * corner[j]
        scale = abs(constant)
        for p in range(f):
            row[p] = slopes[free[p]] * widths[free[p]]
            scale = max(scale, abs(row[p]))
        # A power of two adds no rounding, so a tie stays a tie.
        scale = terms.weights[count] = math.ldexp(1.0, -math.frexp(scale)[1])
        if count == 0:
            for p in range(f):
                goal[p] = row[p] * scale
            goal[f], goal_constant = -1.0, constant * scale
            start(tableau, goal)
        else:
            for p in range(f):
                row[p] = row[p] * scale if i >= 0 else goal[p] - row[p] * scale
            row[f] = 0.0 if i >= 0 else -1.0
            right = -constant * scale if i >= 0 else constant * scale - goal_constant
            pivots = add_row(tableau, count - 1, row, right)
            if pivots < 0:
                return FAILS, length, work
            work += pivot_work(pivots, f, count)
        count += 1
        previous, z = z, goal_constant - tableau.values[f]
        for j in range(n):
            x[j] = corner[j]
        for p in range(f):
            x[free[p]] += widths[free[p]] * tableau.values[p]
            z += goal[p] * tableau.values[p]
        if i < 0 and z < _NEAR_ZERO and previous < _NEAR_ZERO:
            break
    if not z < _NEAR_ZERO:
        return FAILS, length, work
    for r in range(count):
        terms.weights[r] *= max(0.0, -tableau.gains[f + r])
    spare = scratch.menu.spare
    verdict = check_terms(model, v, lower, upper, spare, terms, count, slopes, sizes)
    if verdict == FAILS:
        return FAILS, length, work
    length = record(log, length, kind, verdict if anchor < 0 else v, lower[v])
    return verdict, write_terms(terms, count, log, length), work


@inner
def violated_row(model: Model, x: Floats, use: Floats, ignored: int) -> int:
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
