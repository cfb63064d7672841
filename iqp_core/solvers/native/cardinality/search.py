"""The search over the points with a given number of units: tune pair costs, then peel."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from iqp_core.forms.knapsack import Knapsack, StandardForm
from iqp_core.heuristics.cutoff import LONGEST_SLICE, Cutoff, Progress, rounded_up
from iqp_core.relaxations.pairs.costs import pair_costs
from iqp_core.relaxations.pairs.sampling import new_walk, sample
from iqp_core.relaxations.pairs.tuning import Tuning, new_tuning, tune
from iqp_core.solvers.native.cardinality.peeling import Path, Table, grow, new_path, quantise
from iqp_core.solvers.native.search import Search

# Before each attempt at peeling: sweeps of `tune`, then steps of `sample` per item. An attempt is
# abandoned once it has cost a few times what preparing the next one would.
_ATTEMPTS = ((8, 0), (4, 10), (0, 40), (0, 250))
_MOST_UNITS = 200
_MOST_TABLE_ENTRIES = 1e8
_LONGEST_SWEEP = 4e7
_PATIENCE, _FIRST_WALKING_RATE = 2.5, 0.08


def searches_by_cardinality(form: StandardForm, cutoff: Cutoff = math.inf) -> list[Search]:
    """One search for each number of units that might reach the cutoff; none if that is too much."""
    knapsack = form.knapsack
    units = int(knapsack.max_units)
    too_large = units * knapsack.Q.size > _MOST_TABLE_ENTRIES
    if units > _MOST_UNITS or too_large or _sweep_work(knapsack) > _LONGEST_SWEEP:
        return []
    searches: list[CardinalitySearch] = []
    for count in range(1, units + 1):
        reach = count * (count * knapsack.largest_q + knapsack.largest_c) * (1 + 1e-9) + 1e-300
        if -reach <= cutoff or count == units:
            searches.append(CardinalitySearch(form, count, searches[-1] if searches else None))
    return list(searches)


def _sweep_work(knapsack: Knapsack) -> float:
    """Nanoseconds for each item to update its multipliers and to scan its pairs."""
    m, n = knapsack.A.shape
    return n * (100 + 20 * m + n * (0.5 + 0.12 * m))


def _step_work(knapsack: Knapsack, units: int) -> float:
    """Nanoseconds to refresh every item's degree, and each member's multipliers."""
    m, n = knapsack.A.shape
    return 100 + n * (1.5 + 0.15 * m) + units * (10 + 3 * m)


class CardinalitySearch:
    def __init__(self, form: StandardForm, units: int, smaller: "CardinalitySearch | None") -> None:
        self._knapsack, self._side = form.knapsack, form.side
        self._units, self._smaller = units, smaller
        self._pairs = units * (units - 1) // 2
        self._tuning: Tuning | None = None
        self._path: Path | None = None
        self._table: Table = np.empty((0, 0), dtype=np.int32)
        self._found = np.empty(len(form.columns))
        self._size = 0
        self._least = self._scale = 0.0
        self._cutoff = self._allowance = math.inf
        self._bound = -math.inf
        self._preparation: Iterator[float] | None = None
        self._attempt = 0

    @property
    def finished(self) -> bool:
        return self._size < 0

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        self._cutoff = rounded_up(cutoff)
        if self._path is None:
            self._preparation = self._preparation or self._prepare()
            used = 0.0
            for step_work in self._preparation:
                used += step_work
                if used >= work and self._path is None and not self.finished:
                    break
            else:
                self._preparation = None
            return Progress(used, 0)
        threshold = self._slack() * self._scale if self._pairs else 0.0
        state = self._side, self._table, self._path, self._size, threshold, self._found
        self._size, used, nodes, value = grow(
            self._knapsack, *state, self._cutoff, min(work, self._allowance)
        )
        self._allowance -= used
        if self._allowance <= 0 and not self.finished:
            self._attempt, self._size, self._path = self._attempt + 1, 0, None
        return Progress(used, nodes, self._found if value < math.inf else None, value)

    def bound(self) -> float:
        return math.inf if self.finished else self._bound

    def split(self) -> "CardinalitySearch | None":
        mine = self._path
        if mine is None or self._allowance < math.inf or not mine.waiting[: self._size + 1].any():
            return None
        size = int(np.flatnonzero(mine.waiting)[0])
        given = copy.copy(self)
        given._path = theirs = copy.deepcopy(mine)
        given._found, given._size = self._found.copy(), size
        np.subtract.at(theirs.point, mine.units[size : self._size], 1)
        waiting = mine.children[size, : mine.waiting[size]].copy()
        for path, share in ((theirs, waiting[::2]), (mine, waiting[1::2])):
            path.waiting[size], path.children[size, : len(share)] = len(share), share
        return given

    def _slack(self) -> float:
        """How far above the cheapest pair the mean pair of a better point can be, rounded up."""
        mean = self._cutoff / self._pairs
        return mean - self._least + 1e-14 * (abs(mean) + abs(self._least)) + 1e-300

    def _prepare(self) -> Iterator[float]:
        """Get ready for the next attempt, yielding the work of each step."""
        knapsack, units = self._knapsack, self._units
        if units == 1:
            self._path = new_path(knapsack, units)
            return
        if self._tuning is None:
            start = self._smaller and self._smaller._tuning
            self._tuning = new_tuning(knapsack, units, start.multipliers if start else None)
        yield from self._improve(self._tuning, *_ATTEMPTS[self._attempt])
        self._build_table(self._tuning)
        sweep_work, self._allowance = _sweep_work(knapsack), math.inf
        for sweeps, steps in _ATTEMPTS[self._attempt + 1 :][:1]:
            walk_work = steps * len(knapsack.c) * _step_work(knapsack, units)
            self._allowance = _PATIENCE * ((sweeps + 3) * sweep_work + walk_work)
        yield 2 * sweep_work

    def _improve(self, tuning: Tuning, sweeps: int, steps_per_item: int) -> Iterator[float]:
        knapsack, units = self._knapsack, self._units
        sweep_work, step_work = _sweep_work(knapsack), _step_work(knapsack, units)
        stride = 1 + int(LONGEST_SLICE / sweep_work)
        for done in range(0, sweeps, stride):
            target, stop = self._cutoff / self._pairs, min(sweeps, done + stride)
            count, closed = tune(knapsack, tuning, units, target, done, stop, sweeps)
            yield count * sweep_work
            if closed:
                return
        steps = steps_per_item * len(knapsack.c)
        if steps:
            walk, stride = new_walk(knapsack, units), 1 + min(steps // 4, int(1e6 / step_work))
            for done in range(0, steps, stride):
                rate = _FIRST_WALKING_RATE * (1 - done / steps)
                sample(knapsack, tuning, walk, units, self._cutoff / self._pairs, stride, rate)
                yield stride * step_work

    def _build_table(self, tuning: Tuning) -> None:
        costs, self._least = pair_costs(self._knapsack, tuning.multipliers, self._units)
        self._bound = max(self._bound, math.nextafter(self._least * self._pairs, -math.inf))
        slack = self._slack()
        if slack < 0:
            self._size = -1
            return
        # Degrees must fit in 32 bits. A pair at the cap is too dear for any better point.
        cap = 2**30 // self._units
        self._scale = min(0.99 * cap / self._pairs / (slack + 1e-200), 1e200)
        self._table = np.empty(costs.shape, dtype=np.int32)
        self._path = new_path(self._knapsack, self._units)
        quantise(costs, self._least, self._scale, cap, self._table, self._path.cheapest)
