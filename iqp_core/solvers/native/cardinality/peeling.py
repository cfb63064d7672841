"""Enumerate the points with T units whose pair costs sum to little, each exactly once.

Call a multiset of units cheap if its mean pair cost is at most τ. Removing the unit with the
largest total cost to the others never raises that mean. So every cheap multiset peels down to one
unit through cheap multisets, and the search runs these peelings backward: it adds a unit only if
the result is cheap and would lose that very unit first. Costs are integers, so ties are exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import inner, integer, step, trailing_zeros, vector_kernel
from iqp_core.forms.knapsack import Knapsack
from iqp_core.forms.sparse_rows import SparseRows, meets
from iqp_core.problem import Floats, Integers
from iqp_core.solvers.native.rounding import rounding_margin

Table = NDArray[np.int32]
Marks = NDArray[np.uint8]


class Path(NamedTuple):
    """Row k describes the multiset of the first k units, and the units still to try after it."""

    units: Integers
    cost: Integers  # the sum over its pairs
    waiting: Integers
    children: Table
    degree: Table  # what one more unit of each item would add
    residual: Floats
    point: Floats  # of the whole path
    hopeful: Marks
    cheapest: Table  # each item's least pair cost


def new_path(knapsack: Knapsack, units: int) -> Path:
    m, n = knapsack.A.shape
    chosen, cost, waiting = np.zeros((3, units + 1), dtype=np.int64)
    children, degree = np.empty((2, units + 1, n), dtype=np.int32)
    cheapest = np.zeros(n, dtype=np.int32)
    residual = np.empty((units + 1, m))
    waiting[0], children[0], degree[0], residual[0] = n, np.arange(n), 0, knapsack.b
    hopeful = np.zeros(-(-n // 8) * 8, dtype=np.uint8)
    return Path(chosen, cost, waiting, children, degree, residual, np.zeros(n), hopeful, cheapest)


@vector_kernel
def quantise(
    costs: Floats, least: float, scale: float, cap: int, table: Table, cheapest: Table
) -> None:
    """table = ⌊scale·(costs − least)⌋, at most `cap`, mirrored from the upper triangle."""
    for a in range(len(table)):
        for b in range(a, len(table)):
            table[a, b] = table[b, a] = int(min((costs[a, b] - least) * scale, cap))
        lowest = np.int32(cap)
        for b in range(len(table)):
            lowest = min(lowest, table[a, b])
        cheapest[a] = lowest


@vector_kernel
def grow(
    knapsack: Knapsack,
    side: SparseRows,
    table: Table,
    path: Path,
    size: int,
    threshold: float,
    found: Floats,
    cutoff: float,
    work: float,
) -> tuple[int, float, int, float]:
    """Continue from a path of `size` units until done (size −1), out of work, or at a good point.

    `threshold` is τ in the table's units. Returns (size, work, nodes, the point's value or ∞).
    """
    total_units, n = len(path.units) - 1, len(found)
    used, nodes = 0.0, 0
    while size >= 0 and used < work:
        if path.waiting[size] == 0:
            size -= 1
            if size >= 0:
                path.point[path.units[size]] -= 1
            continue
        path.waiting[size] -= 1
        item = path.units[size] = path.children[size, path.waiting[size]]
        if not _can_stay_cheap(path, size, item, threshold):
            used += 10
            continue
        path.point[item] += 1
        path.cost[size + 1] = path.cost[size] + path.degree[size, item]
        for r in range(len(knapsack.b)):
            path.residual[size + 1, r] = path.residual[size, r] - knapsack.A[r, item]
        size += 1
        nodes += 1
        path.waiting[size] = 0
        # Nanoseconds: for the node, the items' degrees, the rows and the look ahead.
        used += 60 + 0.2 * n + 2 * len(knapsack.b) + 2 * total_units
        if size < total_units:
            used += 8 * _list_children(knapsack, table, path, size, threshold)
            continue
        value = _leaf_value(knapsack, path, size)
        doubt = 0.0 if knapsack.exact else rounding_margin(knapsack, size)
        if value - doubt <= cutoff and meets(side, path.point):
            for j in range(n):
                found[j] = path.point[j]
            return size, used, nodes, value
    return size, used, nodes, math.inf


@step
def _list_children(
    knapsack: Knapsack, table: Table, path: Path, size: int, threshold: float
) -> int:
    """Returns how many items needed a closer look."""
    last = path.units[size - 1]
    before, degree, children = path.degree[size - 1], path.degree[size], path.children[size]
    highest = _highest_degree(path.cost[size], size, len(path.units) - 1, threshold)
    lowest = before[last]
    _extend_degrees(before, table[last], degree, lowest, np.int32(highest), path.hopeful)
    waiting = seen = 0
    # Few items are hopeful, so their marks are read eight at a time.
    for word, marks in enumerate(path.hopeful.view(np.uint64)):
        while marks:
            item = 8 * word + integer(trailing_zeros(marks)) // 8
            marks &= marks - np.uint64(1)
            seen += 1
            if _would_peel_first(table, path, size, item) and _fits(knapsack, path, size, item):
                children[waiting] = item
                waiting += 1
    path.waiting[size] = waiting
    return seen


@step
def _can_stay_cheap(path: Path, size: int, item: int, threshold: float) -> bool:
    """Each later unit adds at least this one's degree, which grows by a pair with each of them."""
    cost, degree = path.cost[size], np.int64(path.degree[size, item])
    count, cheap = size, True
    while cheap and count < len(path.units) - 1:
        cost, degree, count = cost + degree, degree + path.cheapest[item], count + 1
        cheap = cost <= threshold * (count * (count - 1) // 2) + 1e-3
    return cheap


@step
def _highest_degree(cost: int, size: int, total_units: int, threshold: float) -> int:
    """The most the next unit may add. Later units add no less, and every prefix must be cheap."""
    highest = 2.0**31 - 2
    for added in range(1, total_units - size + 1):
        share = (threshold * ((size + added) * (size + added - 1) // 2) - cost) / added
        if share > highest and added > 1:
            break
        highest = min(highest, share)
    return int(max(highest, -2.0) + 1e-3)


@inner
def _extend_degrees(
    before: Table, costs: Table, degree: Table, lowest: np.int32, highest: np.int32, hopeful: Marks
) -> None:
    for j in range(len(degree)):
        extended = np.int32(before[j] + costs[j])
        degree[j] = extended
        hopeful[j] = (extended <= highest) & (before[j] >= lowest)


@step
def _would_peel_first(table: Table, path: Path, size: int, item: int) -> bool:
    degree, first = path.degree[size], True
    for position in range(size - 1, -1, -1):
        other = path.units[position]
        rival = degree[other] - table[other, other] + table[other, item]
        if rival > degree[item] or (rival == degree[item] and other > item):
            first = False
            break
    return first


@step
def _fits(knapsack: Knapsack, path: Path, size: int, item: int) -> bool:
    r, m = 0, len(knapsack.b)
    while r < m and knapsack.A[r, item] <= path.residual[size, r]:
        r += 1
    return r == m and path.point[item] < knapsack.u[item]


@inner
def _leaf_value(knapsack: Knapsack, path: Path, size: int) -> float:
    for r in range(knapsack.inequalities, len(knapsack.b)):
        if path.residual[size, r] != 0:
            return math.inf
    value = 0.0
    for a in path.units[:size]:
        share = knapsack.c[a]
        for b in path.units[:size]:
            share += knapsack.Q[a, b]
        value += share
    return value
