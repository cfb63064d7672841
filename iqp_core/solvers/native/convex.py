"""Depth-first branch and bound on the continuous relaxation of a convex objective."""

import copy
import math

import numpy as np

from iqp_core.compiled.decorators import inner, step, vector_kernel
from iqp_core.forms.knapsack import Knapsack
from iqp_core.heuristics.cutoff import Cutoff, Progress, rounded_up
from iqp_core.problem import Floats
from iqp_core.relaxations.convex.pivoting import PivotTable, minimise, new_tableau, read_solution
from iqp_core.relaxations.convex.tangent import tangent_bound
from iqp_core.solvers.native.rounding import rounding_margin

_LOWER, _UPPER = 0, 1
# A point this near to whole numbers is tried at once.
_NEARLY_WHOLE = 1e-4


class ConvexSearch:
    """`spare` is from `spare_curvature`. The open nodes are a stack of boxes and their bounds."""

    def __init__(self, knapsack: Knapsack, spare: Floats) -> None:
        self._knapsack, self._spare, self._tableau = knapsack, spare, new_tableau(knapsack)
        self._boxes, self._bounds = np.zeros((32, 2, len(spare))), np.full(32, -math.inf)
        self._boxes[0, _UPPER], self._height = knapsack.u, 1

    @property
    def finished(self) -> bool:
        return self._height == 0

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        if self._height + 2 > len(self._bounds):
            self._boxes, self._bounds = np.vstack([self._boxes] * 2), np.tile(self._bounds, 2)
        x, prices = np.empty(len(self._spare)), np.empty(len(self._knapsack.b))
        stack = self._boxes, self._bounds, self._height
        self._height, used, nodes, value = _explore(
            self._knapsack, self._spare, self._tableau, *stack, x, prices, rounded_up(cutoff), work
        )
        return Progress(used, nodes, x if value < math.inf else None, value)

    def bound(self) -> float:
        return float(self._bounds[: self._height].min(initial=math.inf))

    def split(self) -> "ConvexSearch | None":
        if self._height < 2:
            return None
        given = copy.copy(self)
        given._tableau, given._height = copy.deepcopy(self._tableau), 1
        self._boxes, self._bounds = np.roll(self._boxes, -1, 0), np.roll(self._bounds, -1)
        self._height -= 1
        return given


@vector_kernel
def _explore(
    knapsack: Knapsack,
    spare: Floats,
    tableau: PivotTable,
    boxes: Floats,
    bounds: Floats,
    height: int,
    x: Floats,
    prices: Floats,
    cutoff: float,
    work: float,
) -> tuple[int, float, int, float]:
    """Work until done, out of work or stack, or at a point x that may reach the cutoff."""
    used, nodes, pivot_work = 0.0, 0, 100 + 0.5 * tableau.table.size
    while 0 < height <= len(bounds) - 2 and used < work:
        top = height - 1
        lower, upper = boxes[top, _LOWER], boxes[top, _UPPER]
        used += pivot_work
        if bounds[top] > cutoff or not _can_meet_rows(knapsack, lower, upper):
            height -= 1
            continue
        if _is_point(lower, upper):
            height, value = top, _value_at(knapsack, lower, x)
            doubt = 0.0 if knapsack.exact else rounding_margin(knapsack, knapsack.max_units)
            if value - doubt <= cutoff:
                return height, used, nodes, value
            continue
        has_ended, pivots = minimise(knapsack, tableau, lower, upper, 1 + work / pivot_work)
        used += (pivots + 1) * pivot_work
        if has_ended:
            nodes += 1
            read_solution(knapsack, tableau, lower, upper, x, prices)
            bound = tangent_bound(knapsack, spare, lower, upper, x, prices)
            bounds[top] = bound if bounds[top] < bound < np.inf else bounds[top]
            height += _branch(tableau, boxes, bounds, top, x) if bounds[top] <= cutoff else -1
    return height, used, nodes, math.inf


@inner
def _branch(tableau: PivotTable, boxes: Floats, bounds: Floats, top: int, x: Floats) -> int:
    """Split on the variable that costs most to round, nearer side first. Returns nodes added."""
    lower, upper = boxes[top, _LOWER], boxes[top, _UPPER]
    chosen, best, furthest = -1, 0.0, 0.0
    for j in range(len(x)):
        past = x[j] - np.floor(x[j])
        score = past * (1 - past) / (abs(tableau.table[j, j]) + 1e-300)
        furthest = max(furthest, past * (1 - past))
        if lower[j] < upper[j] and (chosen < 0 or score > best):
            chosen, best = j, score
        boxes[top + 1, _LOWER, j], boxes[top + 1, _UPPER, j] = lower[j], upper[j]
        boxes[top + 2, _LOWER, j] = boxes[top + 2, _UPPER, j] = np.rint(x[j])
    edge = min(np.floor(x[chosen]), upper[chosen] - 1)
    goes_up = x[chosen] > edge + 0.5
    boxes[top if goes_up else top + 1, _UPPER, chosen] = edge
    boxes[top + 1 if goes_up else top, _LOWER, chosen] = edge + 1
    bounds[top + 1] = bounds[top + 2] = bounds[top]
    return 2 if furthest < _NEARLY_WHOLE else 1


@step
def _can_meet_rows(knapsack: Knapsack, lower: Floats, upper: Floats) -> bool:
    can = True
    for r in range(len(knapsack.b)):
        least = most = 0.0
        for j in range(len(lower)):
            least += knapsack.A[r, j] * lower[j]
            most += knapsack.A[r, j] * upper[j]
        can &= least <= knapsack.b[r] and (r < knapsack.inequalities or most >= knapsack.b[r])
    return can


@step
def _is_point(lower: Floats, upper: Floats) -> bool:
    free = 0
    for j in range(len(lower)):
        free += lower[j] < upper[j]
    return free == 0


@inner
def _value_at(knapsack: Knapsack, point: Floats, copied: Floats) -> float:
    value = 0.0
    for j in range(len(point)):
        copied[j], share = point[j], knapsack.c[j]
        for i in range(len(point)):
            share += knapsack.Q[j, i] * point[i]
        value += share * point[j]
    return value
