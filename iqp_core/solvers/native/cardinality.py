"""The search over the points with a given number of units: tune pair costs, then peel."""

import copy
import math

import numpy as np

from iqp_core.solvers.native.knapsack import Knapsack
from iqp_core.solvers.native.pair_costs import Tuning, new_tuning, pair_costs, tune
from iqp_core.solvers.native.peeling import Path, grow, new_path, quantise
from iqp_core.solvers.native.search import LONGEST_SLICE, Progress, Search

# Sweeps of tuning before each attempt. Only the last attempt may cost much more than its tuning.
_SWEEPS = (6, 16, 48)
_MOST_UNITS = 200
_MOST_TABLE_ENTRIES = 1e8
_LONGEST_SWEEP = 4e7


def searches_by_cardinality(knapsack: Knapsack) -> list[Search]:
    """One search for each number of units from 1 up, or none if the tables would be too large."""
    units = int(knapsack.max_units)
    too_large = units * knapsack.Q.size > _MOST_TABLE_ENTRIES
    if units > _MOST_UNITS or too_large or _sweep_work(knapsack) > _LONGEST_SWEEP:
        return []
    searches: list[CardinalitySearch] = []
    for count in range(1, units + 1):
        searches.append(CardinalitySearch(knapsack, count, searches[-1] if searches else None))
    return list(searches)


def _sweep_work(knapsack: Knapsack) -> float:
    m, n = knapsack.A.shape
    return n * (100 + 25 * m + n * (0.6 + 0.17 * m))


class CardinalitySearch:
    def __init__(self, knapsack: Knapsack, units: int, smaller: "CardinalitySearch | None") -> None:
        self._knapsack, self._units, self._smaller = knapsack, units, smaller
        self._pairs = units * (units - 1) // 2
        self._tuning: Tuning | None = None
        self._path: Path | None = None
        self._attempt = self._sweeps_done = self._size = 0
        self._allowance = math.inf
        self._bound = -math.inf
        self._found = np.empty(len(knapsack.c))
        self._table = np.empty((0, 0), dtype=np.int32)
        self._least, self._scale = 0.0, 0.0

    @property
    def finished(self) -> bool:
        return self._size < 0

    def advance(self, cutoff: float, work: float) -> Progress:
        if self._path is None:
            return Progress(self._prepare(cutoff), 0)
        threshold = self._slack(cutoff) * self._scale if self._pairs else 0.0
        self._size, used, nodes, value = grow(
            *(self._knapsack, self._table, self._path, self._size, threshold, self._found),
            *(cutoff, min(work, self._allowance)),
        )
        self._allowance -= used
        if self._allowance <= 0 and not self.finished:
            self._attempt, self._sweeps_done, self._size, self._path = self._attempt + 1, 0, 0, None
        return Progress(used, nodes, self._found if value < math.inf else None, value)

    def bound(self) -> float:
        return math.inf if self.finished else self._bound

    def split(self) -> "CardinalitySearch | None":
        if self._path is None or self._allowance < math.inf:
            return None
        mine = self._path
        for size in np.flatnonzero(mine.waiting[: self._size + 1])[:1]:
            given = copy.copy(self)
            given._path = theirs = Path(*(rows.copy() for rows in mine))
            given._found, given._size = self._found.copy(), int(size)
            np.subtract.at(theirs.point, mine.units[size : self._size], 1)
            waiting = mine.children[size, : mine.waiting[size]].copy()
            for path, share in ((theirs, waiting[::2]), (mine, waiting[1::2])):
                path.waiting[size], path.children[size, : len(share)] = len(share), share
            return given
        return None

    def _slack(self, cutoff: float) -> float:
        """How far above the cheapest pair the mean pair of a better point can be, rounded up."""
        mean = cutoff / self._pairs
        return mean - self._least + 1e-14 * (abs(mean) + abs(self._least))

    def _prepare(self, cutoff: float) -> float:
        """Tune for one slice, and once that is done build the table. Returns the work."""
        knapsack, units = self._knapsack, self._units
        if units == 1:
            self._path = new_path(knapsack, units)
            return 0.0
        if self._tuning is None:
            start = self._smaller and self._smaller._tuning
            self._tuning = new_tuning(knapsack, units, start.multipliers if start else None)
        sweep_work, plan, done = _sweep_work(knapsack), _SWEEPS[self._attempt], self._sweeps_done
        stop = min(plan, done + 1 + int(LONGEST_SLICE / sweep_work))
        self._sweeps_done = tune(
            knapsack, self._tuning, units, cutoff / self._pairs, done, stop, plan
        )
        if self._sweeps_done == plan:
            self._build_table(self._tuning, cutoff)
            is_last = self._attempt == len(_SWEEPS) - 1
            self._allowance = math.inf if is_last else _SWEEPS[self._attempt + 1] * sweep_work
        return (2 if self.finished else stop - done + 2) * sweep_work

    def _build_table(self, tuning: Tuning, cutoff: float) -> None:
        costs, self._least = pair_costs(self._knapsack, tuning.multipliers, self._units)
        self._bound = max(self._bound, math.nextafter(self._least * self._pairs, -math.inf))
        slack = self._slack(cutoff)
        if slack < 0:
            self._size = -1
            return
        # Degrees must fit in 32 bits. A pair at the cap is too dear for any better point.
        cap = 2**30 // self._units
        self._scale = min(0.99 * cap / self._pairs / (slack + 1e-200), 1e200)
        self._table = np.empty(costs.shape, dtype=np.int32)
        quantise(costs, self._least, self._scale, cap, self._table)
        self._path = new_path(self._knapsack, self._units)
