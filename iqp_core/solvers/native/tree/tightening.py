"""Shrink the candidates of a node: by the rows, by the bound, and by dominance."""

import math

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats
from iqp_core.relaxations.lagrangian.workspace import Candidates, Workspace, best_count


@inner
def fit_to_rows(
    knapsack: Knapsack, candidates: Candidates, residual: Floats, relaxation: Workspace
) -> int:
    """Lower each bound to what fits, move the candidates left to the front, and count them."""
    items, gradient, room = candidates
    loads, gathered = relaxation.loads, relaxation.row
    for r in range(len(residual)):
        row = knapsack.A[r]
        for j in range(len(items)):
            gathered[j] = row[items[j]]
        _limit_room(room, gathered, residual[r])
    k = 0
    for j in range(len(items)):
        items[k], gradient[k], room[k] = items[j], gradient[j], room[j]
        k += room[j] > 0
    for r in range(len(residual)):
        row, inverse = knapsack.A[r], 1 / max(residual[r], 1.0)
        for j in range(k):
            loads[r, j] = row[items[j]] * inverse
    return k


@inner
def _limit_room(room: Floats, coefficients: Floats, residual: float) -> None:
    for j in range(len(room)):
        # 0/0 is NaN, which loses the comparison.
        fit = np.floor(residual / coefficients[j])
        room[j] = fit if fit < room[j] else room[j]


@inner
def can_meet_equalities(knapsack: Knapsack, candidates: Candidates, residual: Floats) -> bool:
    """False if the candidates cannot fill some equality row, or its gcd rules that out."""
    for r in range(knapsack.inequalities, len(residual)):
        reach, divisor = 0.0, 0
        for j in range(len(candidates.items)):
            coefficient = knapsack.A[r, candidates.items[j]]
            reach += coefficient * candidates.room[j]
            if divisor != 1:
                divisor = math.gcd(divisor, int(coefficient))
        if reach < residual[r] or (residual[r] > 0 and int(residual[r]) % divisor != 0):
            return False
    return True


@inner
def drop_costly_counts(
    knapsack: Knapsack,
    candidates: Candidates,
    relaxation: Workspace,
    theta: float,
    gap: float,
    margin: float,
) -> float:
    """Lower bounds past which the gap is exceeded or a unit cannot pay; return the share left."""
    items, gradient, room = candidates
    left = 0.0
    for j in range(len(items)):
        slope, curve = relaxation.slope[j] + theta * relaxation.price[j], relaxation.curve[j]
        most = _most_within_gap(slope, curve, room[j], gap)
        if most > 0 and knapsack.is_removable[items[j]]:
            cheapest = gradient[j] + 2 * relaxation.attraction[j] - 4 * margin
            most = _most_that_pays(cheapest, knapsack.Q[items[j], items[j]], most)
        # A range that is at least halved counts as half.
        left += 1.0 if 2 * most > room[j] else 0.5 if most > 0 else 0.0
        room[j] = most
    return left / len(items)


@step
def _most_within_gap(slope: float, curve: float, room: float, gap: float) -> float:
    low = best_count(slope, curve, 0.0, room)
    allowed = gap + low * (slope + curve * low)
    if room * (slope + curve * room) <= allowed:
        return room
    # From its minimum a parabola that ends above `allowed` crosses it once.
    high = room
    while high - low > 1:
        middle = low + 1 if low == 0 else np.floor((low + high) / 2)
        if middle * (slope + curve * middle) <= allowed:
            low = middle
        else:
            high = middle
    return low


@step
def _most_that_pays(slope: float, curve: float, room: float) -> float:
    """Unit number t costs at least slope + (2t − 1)·curve; one that never gains can be left out."""
    if curve > 0:
        return min(room, max(np.floor(0.5 - 0.5 * slope / curve * (1 + 1e-12)), 0.0))
    return 0.0 if slope + curve * room >= 0 else room
