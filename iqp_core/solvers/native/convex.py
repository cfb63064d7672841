"""Depth-first branch and bound on the continuous relaxation of a nearly convex objective."""

import math
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, step, vector_kernel
from iqp_core.forms.knapsack import Knapsack
from iqp_core.heuristics.cutoff import Cutoff, Progress, rounded_up
from iqp_core.problem import Floats, Integers
from iqp_core.relaxations.convex.pivoting import minimise, read_solution
from iqp_core.relaxations.convex.tables import Tables, compact, duplicate, line, new_tables
from iqp_core.relaxations.convex.tangent import tangent_bound
from iqp_core.solvers.native.rounding import rounding_margin

_LOWER, _UPPER = 0, 1
# A point this near to whole numbers is tried at once.
_NEARLY_WHOLE = 1e-4


class _Path(NamedTuple):
    """The open nodes, one per row."""

    box: Floats
    bound: Floats
    share: Floats  # of the whole tree, at a guess
    table: Integers


class _Space(NamedTuple):
    x: Floats
    prices: Floats
    lowest: Floats
    kept: Integers


class ConvexSearch:
    """`spare` is from `spare_curvature`. The rows may have any sign."""

    def __init__(self, knapsack: Knapsack, spare: Floats) -> None:
        (m, n), depth = knapsack.A.shape, 32
        self._knapsack, self._spare, self._tables = knapsack, spare, new_tables(knapsack, spare)
        by_node = np.full(depth, -math.inf), np.ones(depth), np.zeros(depth, np.int64)
        self._stack, self._height = _Path(np.zeros((depth, 2, n)), *by_node), 1
        self._stack.box[0, _UPPER] = knapsack.u
        self._space = _Space(np.empty(n), np.empty(m), np.empty((2, n)), np.empty(n + m, np.int64))

    @property
    def finished(self) -> bool:
        return self._height == 0

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        if self._height + 2 > len(self._stack.bound):
            self._stack = _Path._make(np.concatenate((rows, rows)) for rows in self._stack)
        state = self._tables, self._stack, self._height, self._space
        self._height, used, nodes, value = _explore(
            self._knapsack, self._spare, *state, rounded_up(cutoff), work
        )
        return Progress(used, nodes, self._space.x if value < math.inf else None, value)

    def bound(self) -> float:
        return float(self._stack.bound[: self._height].min(initial=math.inf))

    def share_left(self) -> float:
        return float(self._stack.share[: self._height].sum())

    def split(self) -> "ConvexSearch | None":
        if self._height < 2:
            return None
        given = ConvexSearch(self._knapsack, self._spare)
        for mine, theirs in zip(self._stack[:3], given._stack, strict=False):
            theirs[0] = mine[0]
        self._stack = _Path._make(np.roll(rows, -1, 0) for rows in self._stack)
        self._height -= 1
        return given


@vector_kernel
def _explore(
    knapsack: Knapsack,
    spare: Floats,
    tables: Tables,
    stack: _Path,
    height: int,
    space: _Space,
    cutoff: float,
    work: float,
) -> tuple[int, float, int, float]:
    """Work until done, out of work or stack, or at a point x that may reach the cutoff."""
    used, nodes, x, prices, lowest = 0.0, 0, space.x, space.prices, space.lowest
    while 0 < height <= len(stack.bound) - 2 and used < work:
        top = height - 1
        box, t = stack.box[top], stack.table[top]
        used += 100 + 0.5 * knapsack.A.size
        if stack.bound[top] > cutoff or not _can_meet_rows(knapsack, box[_LOWER], box[_UPPER]):
            height -= 1
            continue
        if _is_point(box[_LOWER], box[_UPPER]):
            height, value = top, _value_at(knapsack, box[_LOWER], x)
            doubt = 0.0 if knapsack.exact else rounding_margin(knapsack, knapsack.max_units)
            if value - doubt <= cutoff:
                return height, used, nodes, value
            continue
        pivot_work = 50 + tables.sizes[t] * (8 + 0.15 * tables.sizes[t])
        has_ended, pivots = minimise(knapsack, tables, t, box, x, 1 + work / pivot_work)
        used += (pivots + 2) * pivot_work + len(x) * (20 + 0.08 * len(x))
        if not has_ended:
            continue
        nodes += 1
        read_solution(knapsack, tables, t, box, x, prices)
        bound = tangent_bound(knapsack, spare, box, x, prices, lowest)
        if bound < np.inf:
            stack.bound[top] = max(stack.bound[top], bound)
            for j in range(len(x)):
                if bound + lowest[1, j] > cutoff:
                    box[_LOWER, j] = box[_UPPER, j] = lowest[0, j]
        if stack.bound[top] <= cutoff and not _is_point(box[_LOWER], box[_UPPER]):
            height += _branch(knapsack, tables, stack, top, space)
    return height, used, nodes, math.inf


@inner
def _branch(knapsack: Knapsack, tables: Tables, stack: _Path, top: int, space: _Space) -> int:
    """Split on the variable that costs most to round, nearer side first. Returns nodes added."""
    boxes, t, x = stack.box, stack.table[top], space.x
    lower, upper = boxes[top, _LOWER], boxes[top, _UPPER]
    chosen, best, furthest = -1, 0.0, 0.0
    for k in range(tables.sizes[t] - len(knapsack.b)):
        j = tables.members[t, k]
        past = x[j] - np.floor(x[j])
        score = past * (1 - past) / (abs(line(tables, t, k)[k]) + 1e-300)
        furthest = max(furthest, past * (1 - past))
        if lower[j] < upper[j] and (chosen < 0 or score > best):
            chosen, best = j, score
    for j in range(len(x)):
        boxes[top + 1, _LOWER, j], boxes[top + 1, _UPPER, j] = lower[j], upper[j]
        boxes[top + 2, _LOWER, j] = boxes[top + 2, _UPPER, j] = np.rint(x[j])
    if top == 0 or stack.table[top - 1] < t:
        compact(tables, t, lower, upper, space.kept)
    stack.table[top + 1] = stack.table[top + 2] = duplicate(tables, t)
    edge = min(np.floor(x[chosen]), upper[chosen] - 1)
    goes_up = x[chosen] > edge + 0.5
    boxes[top if goes_up else top + 1, _UPPER, chosen] = edge
    boxes[top + 1 if goes_up else top, _LOWER, chosen] = edge + 1
    stack.bound[top + 1] = stack.bound[top + 2] = stack.bound[top]
    nearer = stack.share[top] * (0.5 + 0.8 * abs(x[chosen] - edge - 0.5))
    stack.share[top], stack.share[top + 1], stack.share[top + 2] = (
        stack.share[top] - nearer,
        nearer,
        0,
    )
    return 2 if furthest < _NEARLY_WHOLE else 1


@step
def _can_meet_rows(knapsack: Knapsack, lower: Floats, upper: Floats) -> bool:
    can = True
    for r in range(len(knapsack.b)):
        least = most = 0.0
        for j in range(len(lower)):
            least += min(knapsack.A[r, j] * lower[j], knapsack.A[r, j] * upper[j])
            most += max(knapsack.A[r, j] * lower[j], knapsack.A[r, j] * upper[j])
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
