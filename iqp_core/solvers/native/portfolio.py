"""Share the time between the exhaustive methods and the heuristic.

Each method alone proves the optimum, and none is best everywhere. They run in slices, so that the
time limit and Ctrl-C are noticed, and they share the incumbent. `tuning` says who gets the time.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from iqp_core.compiled import clock
from iqp_core.compiled.kernel_groups import load
from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.region import Box, hull
from iqp_core.heuristics.cutoff import LONGEST_SLICE, Cutoff, Progress, ScaledIncumbent
from iqp_core.heuristics.local_search import LocalSearch
from iqp_core.solvers.native import tuning
from iqp_core.solvers.native.boxes.branching import whole_box
from iqp_core.solvers.native.boxes.search import BoxSearch
from iqp_core.solvers.native.kernel_groups import BY_METHOD
from iqp_core.solvers.native.methods import METHODS, Entry, head_start
from iqp_core.solvers.native.search import Search
from iqp_core.solvers.native.tree.search import TreeSearch


@dataclass
class _Contender:
    """Searches that together cover the points not yet ruled out."""

    searches: deque[Search]
    entry: Entry
    name: str = ""
    work: float = 0.0
    # The sum of its slices, each divided by its share at the time. The least goes next.
    turn: float = 0.0
    bound: float = -math.inf
    # The least guess at its whole work to which it is held.
    promise: float = math.inf

    def take(self, count: int) -> list[Search]:
        """Up to `count` searches to run side by side, splitting some if there are too few."""
        for search in list(self.searches)[: count - 1]:
            if len(self.searches) < count and (part := search.split()):
                self.searches.append(part)
        return [self.searches.popleft() for _ in range(min(count, len(self.searches)))]

    def work_left(self) -> float:
        """A guess, which only the trees can make. It grows as an earlier one proves wrong."""
        trees = [s for s in self.searches if hasattr(s, "share_left")]
        if not trees or (work := self.work - self.entry.trial) <= 0:
            return math.inf
        left, overrun = sum(tree.share_left() for tree in trees), max(1.0, work / self.promise)
        return work * max(left / max(1 - left, 1e-12), tuning.LEAST_LEFT) * overrun**2

    def update_bound(self) -> float:
        self.bound = min((search.bound() for search in self.searches), default=math.inf)
        return self.bound


class Portfolio:
    """Improves the incumbent. It can be stopped and run on."""

    def __init__(self, form: StandardForm, incumbent: ScaledIncumbent) -> None:
        self._knapsack = knapsack = form.knapsack
        self._form, self._incumbent = form, incumbent
        self._heuristic = heuristic = LocalSearch(knapsack)
        opening = min(tuning.OPENING_SCANS * heuristic.scan_work, LONGEST_SLICE)
        incumbent.collect(heuristic.advance(incumbent.cutoff, opening))
        self._contenders = [_Contender(deque([TreeSearch(knapsack)]), Entry(0, weight=1), "tree")]
        self._waiting, self._next_asking = dict(METHODS), head_start(knapsack)
        self.is_wide = knapsack.max_units > tuning.WIDE_UNITS
        self._most_dives = (
            min(tuning.MOST_DIVES, tuning.DIVES_TIMES_ENTRIES / knapsack.A.size) * self.is_wide
        )
        self.nodes, self.work, self._heuristic_work = 0, 0.0, 0.0

    def run(self, until: float, most_work: float, threads: int) -> float:
        """Returns a bound on better points, or ∞ if there are none. `until` is by `clock`."""
        with _mapper(threads) as map_slices:
            while True:
                if self.work >= self._next_asking:
                    self._admit()
                contender = min(self._contenders, key=lambda contender: contender.turn)
                length = min(
                    max(self.work / 8, tuning.SHORTEST_SLICE), LONGEST_SLICE, self._next_asking
                )
                self._run_heuristic(length)
                running = contender.take(threads if length == LONGEST_SLICE else 1)
                self._record(
                    contender, running, map_slices(running, self._incumbent.cutoff, length)
                )
                if not contender.searches:
                    return math.inf
                if clock.now() >= until or self.work >= most_work:
                    return max(contender.update_bound() for contender in self._contenders)

    def _record(
        self, contender: _Contender, running: list[Search], results: list[Progress]
    ) -> None:
        for search, progress in zip(running, results, strict=True):
            self._incumbent.collect(progress)
            self.nodes += progress.nodes
            # Over wide ranges a dive can improve the incumbent one unit at a time for ever.
            # Its open alternatives then get turns too, and soon overtake it.
            may_fork = progress.point is not None and len(contender.searches) < self._most_dives
            if may_fork and (part := search.split()):
                contender.searches.append(part)
        contender.searches.extend(search for search in running if not search.finished)
        used = max(progress.work for progress in results) + tuning.WORK_PER_SLICE
        contender.turn += used / self._share(contender)
        contender.work += used
        if self.work > tuning.SETTLED or not all(other.entry.weight for other in self._contenders):
            whole = contender.work - contender.entry.trial + contender.work_left()
            contender.promise = min(contender.promise, tuning.LEEWAY * whole)
        self.work += used

    def _share(self, contender: _Contender) -> float:
        """Those with weights divide one share among them, which is large if their end is near."""
        quick = [other for other in self._contenders if other.entry.weight]
        strong = [other for other in self._contenders if not other.entry.weight]
        weights, weight = sum(other.entry.weight for other in quick), contender.entry.weight
        if contender.work < contender.entry.trial:
            return tuning.TRIAL_SHARE * weights
        if (
            len(quick) > 2
            and tuning.FAR_BEHIND * self._work_left() < contender.work_left() < math.inf
        ):
            weight *= tuning.LEAST_SHARE
        if not strong:
            return weight
        if contender.update_bound() == -math.inf and not contender.entry.weight:
            return tuning.TRIAL_SHARE * weights * contender.entry.trial / contender.work
        cutoff, best = float(self._incumbent.cutoff), max(c.bound for c in self._contenders)
        own = max(other.bound for other in quick) if contender.entry.weight else contender.bound
        closed = (cutoff - best) / (cutoff - own) if -math.inf < best < cutoff else own == best
        if not contender.entry.weight:
            return max(closed**2, tuning.LEAST_SHARE) * weights
        stake = sum(max(other.work, other.entry.trial) for other in strong)
        nearness = min(tuning.NEAR * stake / self._work_left(), tuning.NEAREST)
        return max(closed**2, nearness**2, tuning.LEAST_SHARE) * weight

    def _work_left(self) -> float:
        return min(contender.work_left() for contender in self._contenders)

    def _admit(self) -> None:
        box = self._box()
        for name, method in list(self._waiting.items()):
            entry = method.entry(self._knapsack, box)
            if entry and (
                self.work < entry.wait or self._work_left() < tuning.WORTH_A_TRIAL * entry.trial
            ):
                continue
            del self._waiting[name]
            load(BY_METHOD.get(name, ()) if entry else ())
            if entry and (searches := method.start(self._form, box, self._incumbent.cutoff)):
                # One that has not waited makes up for the tree's head start.
                turn = min(other.turn for other in self._contenders) if entry.wait else 0
                self._contenders.append(_Contender(deque(searches), entry, name, turn=turn))
        again = tuning.ASKING * max(self.work, LONGEST_SLICE / 4)
        self._next_asking = again if self._waiting else math.inf

    def _box(self) -> Box:
        """The ranges to which the last search over boxes has narrowed the problem."""
        for contender in reversed(self._contenders):
            searches = [search for search in contender.searches if isinstance(search, BoxSearch)]
            if searches:
                return hull(box for search in searches for box in search.boxes())
        return self._whole

    @cached_property
    def _whole(self) -> Box:
        return whole_box(self._knapsack)

    def _run_heuristic(self, length: float) -> None:
        """The searches over boxes have a heuristic of their own."""
        work = sum(other.work for other in self._contenders if other.entry.weight)
        early, late = tuning.EARLY_HEURISTIC * work, tuning.LATE_HEURISTIC * work
        if self._heuristic_work + length < min(early, tuning.EARLY_WORK + late):
            progress = self._heuristic.advance(self._incumbent.cutoff, length)
            self._incumbent.collect(progress)
            self._heuristic_work += progress.work


@contextmanager
def _mapper(threads: int) -> Iterator[Callable[[list[Search], Cutoff, float], list[Progress]]]:
    pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def advance_all(searches: list[Search], cutoff: Cutoff, work: float) -> list[Progress]:
        others = [pool.submit(s.advance, cutoff, work) for s in searches[1:]] if pool else []
        return [searches[0].advance(cutoff, work), *(future.result() for future in others)]

    try:
        yield advance_all
    finally:
        if pool:
            pool.shutdown()
