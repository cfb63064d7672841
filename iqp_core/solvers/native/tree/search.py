"""Depth-first branch and bound on the items' counts. It takes counts of any size."""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import inner, integer, step, vector_kernel
from iqp_core.forms.knapsack import Knapsack
from iqp_core.forms.propagation import Propagator, new_propagator, tighten
from iqp_core.forms.sparse_rows import SparseRows, meets
from iqp_core.heuristics.cutoff import Cutoff, Progress, rounded_up
from iqp_core.problem import Floats, Integers
from iqp_core.relaxations.lagrangian.partners import separate
from iqp_core.relaxations.lagrangian.row_prices import price_rows
from iqp_core.relaxations.lagrangian.workspace import Candidates, Workspace, new_relaxation
from iqp_core.solvers.native.rounding import (
    distance_to_cutoff,
    low_bits,
    raised_bits,
    rounding_margin,
)
from iqp_core.solvers.native.tree.branching import choose_branch
from iqp_core.solvers.native.tree.tightening import (
    can_meet_equalities,
    drop_costly_counts,
    fit_to_rows,
)

# Rounds of pricing the rows: many at the root and over wide ranges, and few elsewhere.
_MANY_ROUNDS, _FEW_ROUNDS, _WIDE_UNITS = 12, 3, 1e4
# A node whose candidates shrink below this share is bounded again before it branches.
_WORTH_ANOTHER_ROUND = 0.8
# A subtree's size is guessed to go as this power of its gap.
_STEEPNESS = 5


class _Stack(NamedTuple):
    """The open nodes, one per row. A node is a packed point and the candidates to add to it."""

    size: Integers
    items: NDArray[np.uint32]
    gradient: Floats
    room: Floats
    point: Floats
    residual: Floats
    weights: Floats
    value: Floats
    bound: Floats
    theta: Floats
    units: Floats
    unseen: Floats  # 1 until the point has been compared with the cutoff
    share: Floats  # of the whole tree, at a guess
    bits: NDArray[np.uint64]  # of the value: see `rounding`
    propagated: Floats  # the box as the side rows last left it; empty if there are none


class TreeSearch:
    def __init__(self, knapsack: Knapsack, side: SparseRows, stack: _Stack | None = None) -> None:
        self._knapsack, self._propagator = knapsack, new_propagator(side)
        self._box = np.empty((2, len(self._propagator.holds_up)))
        self._stack = _root(knapsack, self._box.shape) if stack is None else stack
        self._height = 1
        self._relaxation = new_relaxation(len(knapsack.c), len(knapsack.b))
        self._found = np.empty(len(knapsack.c))

    def confine(self, lower: Floats, upper: Floats) -> None:
        """Before the search begins, limit it to a box whose lowest point fits the rows."""
        _confine(self._knapsack, self._stack, lower, upper)

    @property
    def finished(self) -> bool:
        return self._height == 0

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        if self._height == len(self._stack.size):
            self._stack = _Stack._make(np.concatenate((rows, rows)) for rows in self._stack)
        state = self._stack, self._height, self._relaxation, self._propagator, self._box
        self._height, used, nodes, value = _explore(
            self._knapsack, *state, self._found, rounded_up(cutoff), low_bits(cutoff), work
        )
        return Progress(used, nodes, self._found if value < math.inf else None, value)

    def bound(self) -> float:
        return float(self._stack.bound[: self._height].min(initial=math.inf))

    def share_left(self) -> float:
        """A guess, which is usually right within a factor of five."""
        return float(self._stack.share[: self._height].sum())

    def split(self) -> "TreeSearch | None":
        if self._height < 2:
            return None
        given = TreeSearch(self._knapsack, self._propagator.rows, copy.deepcopy(self._stack))
        self._height -= 1
        for rows in self._stack:
            rows[: self._height] = rows[1 : self._height + 1]
        return given


def _root(knapsack: Knapsack, box_shape: tuple[int, ...], depth: int = 24) -> _Stack:
    n, m = len(knapsack.c), len(knapsack.b)
    gradient, room, point = np.empty((3, depth, n))
    residual, weights = np.empty((2, depth, m))
    count, items = np.empty(depth, np.int64), np.empty((depth, n), np.uint32)
    _, bound, _, _, unseen, share = scalars = np.zeros((6, depth))
    count[0], items[0], gradient[0], room[0], point[0] = n, np.arange(n), knapsack.c, knapsack.u, 0
    residual[0], weights[0], bound[0], unseen[0], share[0] = knapsack.b, 1 / m, -math.inf, 1, 1
    last = np.zeros(depth, dtype=np.uint64), np.full((depth, *box_shape), np.nan)
    return _Stack._make((count, items, gradient, room, point, residual, weights, *scalars, *last))


@vector_kernel
def _confine(knapsack: Knapsack, stack: _Stack, lower: Floats, upper: Floats) -> None:
    for j in range(len(lower)):
        stack.room[0, j] = upper[j]
        if lower[j] > 0:
            _raise_count(knapsack, stack, integer(0), j, lower[j])


@vector_kernel
def _explore(
    knapsack: Knapsack,
    stack: _Stack,
    height: int,
    relaxation: Workspace,
    propagator: Propagator,
    box: Floats,
    found: Floats,
    cutoff: float,
    cutoff_bits: np.uint64,
    work: float,
) -> tuple[int, float, int, float]:
    """Work until done, out of work or stack, or holding a point that needs an exact check."""
    used, nodes, found_value = 0.0, 0, math.inf
    while 0 < height < len(stack.size) and used < work:
        top = height - 1
        value, bits = stack.value[top], stack.bits[top]
        distance, precise = distance_to_cutoff(knapsack, value, bits, cutoff, cutoff_bits)
        if stack.unseen[top]:
            stack.unseen[top] = 0.0
            reaches = _reaches_cutoff(knapsack, stack, top, distance, precise)
            if reaches and meets(propagator.rows, stack.point[top]):
                found_value = value
                _copy(stack.point[top], found, len(found))
                if not knapsack.exact:
                    break
                cutoff, distance = found_value - knapsack.granule, -knapsack.granule
        if stack.bound[top] > cutoff:
            height -= 1
            continue
        if box.size:
            is_open, spent = _propagate(knapsack, stack, top, propagator, box)
            height, used = height - (not is_open), used + spent
            if not is_open or stack.unseen[top]:
                continue
        nodes += 1
        # Nanoseconds: for the node, fitting its candidates to the rows, and copying its point.
        used += 300 + stack.size[top] * 1.5 * len(knapsack.b) + 0.2 * len(found)
        added, searches = _process(knapsack, stack, top, relaxation, distance, precise)
        height, k = height + added, stack.size[top]
        used += searches * (60 + 2 * k)
        # For each candidate left: pricing it, and scanning its partners.
        used += k * (
            60 + 2 * len(knapsack.b) + (0 if knapsack.separable else min(k, 0.35 * len(found)))
        )
    return height, used, nodes, found_value


@step
def _reaches_cutoff(
    knapsack: Knapsack, stack: _Stack, node: int, distance: float, precise: bool
) -> bool:
    unfilled = 0.0
    for r in range(knapsack.inequalities, len(knapsack.b)):
        unfilled += stack.residual[node, r]
    doubt = 0.0 if precise else rounding_margin(knapsack, stack.units[node])
    return unfilled == 0 and distance + doubt >= 0


@inner
def _propagate(
    knapsack: Knapsack, stack: _Stack, node: int, propagator: Propagator, box: Floats
) -> tuple[bool, float]:
    """Narrow the node by the side rows. Returns whether it may hold a point, and the work."""
    (items, _, room), point = _candidates(stack, node), stack.point[node]
    for end in range(2):
        _copy(point, box[end], len(point))
    for j in range(len(items)):
        box[1, items[j]] += room[j]
    is_open, used = tighten(propagator, box, stack.propagated[node])
    for end in range(2):
        _copy(box[end], stack.propagated[node, end], len(point))
    for j in range(len(items) if is_open else 0):
        room[j] = box[1, items[j]] - point[items[j]]
        if box[0, items[j]] > point[items[j]]:
            _raise_count(knapsack, stack, node, j, box[0, items[j]] - point[items[j]])
            used += 20 + len(items)
    for r in range(len(knapsack.b)):
        is_open &= stack.residual[node, r] >= 0
    return is_open, 50 + used


@inner
def _process(
    knapsack: Knapsack,
    stack: _Stack,
    top: int,
    relaxation: Workspace,
    distance: float,
    precise: bool,
) -> tuple[int, int]:
    """Close the top node (−1), tighten it for another round (0), or branch (+1); and rates sought.

    A better point must add at most `distance` to the node's value.
    """
    residual, weights = stack.residual[top], stack.weights[top]
    k = stack.size[top] = fit_to_rows(knapsack, _candidates(stack, top), residual, relaxation)
    candidates = _candidates(stack, top)
    if k == 0 or not can_meet_equalities(knapsack, candidates, residual):
        return -1, 0
    units = linear_size = 0.0
    for j in range(k):
        units += candidates.room[j]
        linear_size += abs(candidates.gradient[j]) * candidates.room[j]

    size, searches = separate(knapsack, candidates, weights, stack.theta[top], relaxation)
    rounds = _MANY_ROUNDS if stack.bound[top] == -math.inf or units > _WIDE_UNITS else _FEW_ROUNDS
    added, theta = price_rows(
        knapsack, candidates.room, residual, weights, stack.theta[top], distance, rounds, relaxation
    )
    pricing_margin = knapsack.tolerance * (size + theta + abs(added))
    full_margin = margin = pricing_margin + rounding_margin(knapsack, stack.units[top] + units)
    if precise:
        local_size = linear_size + knapsack.largest_q * units * units
        margin = min(margin, pricing_margin + knapsack.tolerance * local_size)
    gap = distance - added + margin
    if gap < 0:
        return -1, searches
    stack.bound[top] = max(stack.bound[top], stack.value[top] + added - full_margin)
    stack.theta[top] = theta
    left = drop_costly_counts(knapsack, candidates, relaxation, theta, gap + margin, margin)
    if left < _WORTH_ANOTHER_ROUND:
        return 0, searches

    j, threshold, raise_first = choose_branch(knapsack, candidates, relaxation, theta)
    _duplicate(stack, top)
    # Going without an item that the bound wants badly leaves little to search.
    gain = -(relaxation.slope[j] + relaxation.curve[j] + theta * relaxation.price[j])
    later = 0.5 * (1 - min(gain / gap, 0.9)) ** _STEEPNESS if raise_first and gain > 0 else 0.5
    stack.share[top + 1] = stack.share[top] * (1 - later)
    stack.share[top] *= later
    _raise_count(knapsack, stack, top + 1 if raise_first else top, j, threshold)
    stack.room[top if raise_first else top + 1, j] = threshold - 1
    return 1, searches


@step
def _candidates(stack: _Stack, node: int) -> Candidates:
    k = stack.size[node]
    return Candidates(stack.items[node, :k], stack.gradient[node, :k], stack.room[node, :k])


@inner
def _duplicate(stack: _Stack, node: int) -> None:
    k = stack.size[node + 1] = stack.size[node]
    stack.bits[node + 1] = stack.bits[node]
    for j in range(k):
        stack.items[node + 1, j] = stack.items[node, j]
    for numbers in (stack.value, stack.bound, stack.theta, stack.units, stack.unseen):
        numbers[node + 1] = numbers[node]
    for rows in (stack.gradient, stack.room):
        _copy(rows[node], rows[node + 1], k)
    for rows in (stack.point, stack.residual, stack.weights):
        _copy(rows[node], rows[node + 1], rows.shape[1])
    for end in range(2):
        boxes = stack.propagated
        _copy(boxes[node, end], boxes[node + 1, end], boxes.shape[2])


@inner
def _raise_count(knapsack: Knapsack, stack: _Stack, node: int, j: int, count: float) -> None:
    items, gradient, room = _candidates(stack, node)
    item = items[j]
    row = knapsack.Q[item]
    cost_per_unit = gradient[j] + row[item] * count
    stack.value[node] += count * cost_per_unit
    if knapsack.exact_gradients:
        stack.bits[node] = raised_bits(stack.bits[node], count, cost_per_unit)
    stack.units[node] += count
    stack.unseen[node] = 1.0
    stack.point[node, item] += count
    room[j] -= count
    for i in range(len(items)):
        gradient[i] += 2 * count * row[items[i]]
    for r in range(len(knapsack.b)):
        stack.residual[node, r] -= count * knapsack.A[r, item]


@inner
def _copy(source: Floats, target: Floats, count: int) -> None:
    for j in range(count):
        target[j] = source[j]
