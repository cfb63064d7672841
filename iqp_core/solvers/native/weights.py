"""The unbounded linear knapsack, by a table over the total weight (Gilmore and Gomory's step-off).

Items are ranked by cost per weight. A packing is extended only by items ranked no worse than its
last, and only if it is cheaper than every lighter one and might still reach the cutoff.

Upper bounds are left out. If the best packing breaks one, its value is only a bound.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import kernel
from iqp_core.forms.knapsack import Knapsack
from iqp_core.heuristics.cutoff import Cutoff, Progress, rounded_up
from iqp_core.problem import Floats, Integers


class _StepOffTable(NamedTuple):
    weights: Integers  # of the items that pay, by rank
    costs: Floats
    cheapest: Floats  # of the packings, by weight
    last: NDArray[np.int32]
    margin: float


class WeightSearch:
    def __init__(self, knapsack: Knapsack) -> None:
        paying, size = np.flatnonzero(knapsack.c < 0), int(knapsack.b[0]) + 1
        weights, costs = knapsack.A[0, paying], knapsack.c[paying]
        ranks = np.lexsort((weights, costs / weights))
        self._items = paying[ranks]
        margin = 1e-14 * size * -(costs / weights).min()
        packings = np.zeros(size), np.zeros(size, np.int32)
        self._table = _StepOffTable(
            weights[ranks].astype(np.int64), costs[ranks], *packings, margin
        )
        self._table.last[0] = len(paying) - 1
        self._weight, self._record, self._knapsack = 0, 1.0, knapsack
        # The best value of a packing that broke a bound.
        self._unmatched, self._cutoff = math.inf, 0.0

    @property
    def finished(self) -> bool:
        return self._weight == len(self._table.last) and self._unmatched > self._cutoff

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        self._cutoff, knapsack = rounded_up(cutoff), self._knapsack
        if self._weight == len(self._table.last):
            return Progress(work, 0)
        found, wanted = np.zeros(len(self._items)), self._unmatched - knapsack.granule
        self._weight, self._record, used, value = _extend(
            self._table, self._weight, self._record, found, min(self._cutoff, wanted), work
        )
        point = np.zeros(len(knapsack.c))
        point[self._items] = found
        if (point > knapsack.u).any():
            self._unmatched, value = value, math.inf
        return Progress(used, 0, point if value < math.inf else None, value)

    def bound(self) -> float:
        weights, costs, _, last, margin = self._table
        if self._weight == len(last):
            return self._unmatched
        return (len(last) - 1) * costs[0] / weights[0] - margin

    def split(self) -> None:
        return None


@kernel
def _extend(
    table: _StepOffTable, start: int, record: float, found: Floats, cutoff: float, work: float
) -> tuple[int, float, float, float]:
    """Go on from the weight `start`, until out of work or at a packing that reaches the cutoff."""
    weights, costs, cheapest, last, margin = table
    used, rate, capacity = 0.0, costs[0] / weights[0], len(last) - 1
    for weight in range(start, capacity + 1):
        cost, room, used = cheapest[weight], capacity - weight, used + 2
        if used > work and weight > start:
            return weight, record, used, math.inf
        if cost >= record:
            continue
        record = cost
        if cost + room * rate > cutoff + margin:
            continue
        for item in range(last[weight] + 1):
            if weights[item] <= room:
                total, dearer = weight + weights[item], cost + costs[item]
                if dearer < cheapest[total] or (dearer == cheapest[total] and item < last[total]):
                    cheapest[total], last[total] = dearer, item
        used += 2.0 * last[weight]
        value = cost + room // weights[0] * costs[0]
        if value <= cutoff:
            found[0], rest = room // weights[0], weight
            while rest:
                found[last[rest]] += 1
                rest -= weights[last[rest]]
            return weight + 1, record, used, value
    return capacity + 1, record, used, math.inf
