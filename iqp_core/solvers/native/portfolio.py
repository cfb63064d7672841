"""Share the time between the exhaustive methods and the heuristic.

Each method alone proves the optimum, and none is best everywhere. They run in slices, so that the
time limit and Ctrl-C are noticed, and they share the incumbent. Dearer ones join later, and then
get time according to how much of the gap their bounds close.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from iqp_core.compiled import clock
from iqp_core.compiled.parts import load
from iqp_core.forms.knapsack import Knapsack
from iqp_core.forms.region import Box
from iqp_core.heuristics.incumbent import LONGEST_SLICE, Cutoff, Incumbent, Progress
from iqp_core.heuristics.local_search import LocalSearch
from iqp_core.solvers.native.boxes.root import hull, whole_box
from iqp_core.solvers.native.boxes.search import BoxSearch
from iqp_core.solvers.native.methods import METHODS, Entry, head_start
from iqp_core.solvers.native.parts import BY_METHOD
from iqp_core.solvers.native.search import Search
from iqp_core.solvers.native.tree.search import TreeSearch

_SHORTEST_SLICE = 2e5
_OPENING_SCANS = 100
# Each slice also costs a trip through Python.
_WORK_PER_SLICE = 1e4
# With more units than this, up to so many dives take turns, fewer on a large problem.
_WIDE_UNITS, _MOST_DIVES, _DIVES_TIMES_ENTRIES = 2000, 128, 1e7
# Beside 1 for the best bound: the least share of a weaker one, and that of a method on trial,
# which fades if the trial ends with no bound to show.
_LEAST_SHARE, _TRIAL_SHARE = 0.06, 8.0
# The tree's end is near if it needs less than this multiple of the stronger methods' work so far.
_NEAR, _NEAREST, _LEAST_LEFT = 1.5, 5.0, 0.5
# And a method waits while the tree needs less than this multiple of its trial.
_WORTH_A_TRIAL = 3.0
# One tree gives way to another that needs this many times less.
_FAR_BEHIND = 2.0
# After so much work, or beside a stronger method, a tree is held to its guess within this factor.
_SETTLED, _LEEWAY = 1e8, 1.5
# Methods that wait are asked again when the work has grown by this factor.
_ASKING = 1.3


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
        return work * max(left / max(1 - left, 1e-12), _LEAST_LEFT) * overrun**2

    def update_bound(self) -> float:
        self.bound = min((search.bound() for search in self.searches), default=math.inf)
        return self.bound


class Portfolio:
    """Improves the incumbent. It can be stopped and run on."""

    def __init__(self, knapsack: Knapsack, incumbent: Incumbent) -> None:
        self._knapsack, self._incumbent = knapsack, incumbent
        self._heuristic = heuristic = LocalSearch(knapsack)
        opening = min(_OPENING_SCANS * heuristic.scan_work, LONGEST_SLICE)
        incumbent.collect(heuristic.advance(incumbent.cutoff, opening))
        self._contenders = [_Contender(deque([TreeSearch(knapsack)]), Entry(0, weight=1), "tree")]
        self._waiting, self._next_asking = dict(METHODS), head_start(knapsack)
        self.is_wide = knapsack.max_units > _WIDE_UNITS
        self._most_dives = min(_MOST_DIVES, _DIVES_TIMES_ENTRIES / knapsack.A.size) * self.is_wide
        self.nodes, self.work, self._heuristic_work = 0, 0.0, 0.0

    def run(self, until: float, most_work: float, threads: int) -> float:
        """Returns a bound on better points, or ∞ if there are none. `until` is by `clock`."""
        with _mapper(threads) as map_slices:
            while True:
                if self.work >= self._next_asking:
                    self._admit()
                contender = min(self._contenders, key=lambda contender: contender.turn)
                length = min(max(self.work / 8, _SHORTEST_SLICE), LONGEST_SLICE, self._next_asking)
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
        used = max(progress.work for progress in results) + _WORK_PER_SLICE
        contender.turn += used / self._share(contender)
        contender.work += used
        if self.work > _SETTLED or not all(other.entry.weight for other in self._contenders):
            whole = contender.work - contender.entry.trial + contender.work_left()
            contender.promise = min(contender.promise, _LEEWAY * whole)
        self.work += used

    def _share(self, contender: _Contender) -> float:
        """Those with weights divide one share among them, which is large if their end is near."""
        quick = [other for other in self._contenders if other.entry.weight]
        strong = [other for other in self._contenders if not other.entry.weight]
        weights, weight = sum(other.entry.weight for other in quick), contender.entry.weight
        if contender.work < contender.entry.trial:
            return _TRIAL_SHARE * weights
        if len(quick) > 2 and _FAR_BEHIND * self._work_left() < contender.work_left() < math.inf:
            weight *= _LEAST_SHARE
        if not strong:
            return weight
        if contender.update_bound() == -math.inf and not contender.entry.weight:
            return _TRIAL_SHARE * weights * contender.entry.trial / contender.work
        cutoff, best = float(self._incumbent.cutoff), max(c.bound for c in self._contenders)
        own = max(other.bound for other in quick) if contender.entry.weight else contender.bound
        closed = (cutoff - best) / (cutoff - own) if -math.inf < best < cutoff else own == best
        if not contender.entry.weight:
            return max(closed**2, _LEAST_SHARE) * weights
        stake = sum(max(other.work, other.entry.trial) for other in strong)
        nearness = min(_NEAR * stake / self._work_left(), _NEAREST)
        return max(closed**2, nearness**2, _LEAST_SHARE) * weight

    def _work_left(self) -> float:
        return min(contender.work_left() for contender in self._contenders)

    def _admit(self) -> None:
        box = self._box()
        for name, method in list(self._waiting.items()):
            entry = method.entry(self._knapsack, box)
            if entry and (
                self.work < entry.wait or self._work_left() < _WORTH_A_TRIAL * entry.trial
            ):
                continue
            del self._waiting[name]
            load(BY_METHOD.get(name, ()) if entry else ())
            if entry and (searches := method.start(self._knapsack, box, self._incumbent.cutoff)):
                # One that has not waited makes up for the tree's head start.
                turn = min(other.turn for other in self._contenders) if entry.wait else 0
                self._contenders.append(_Contender(deque(searches), entry, name, turn=turn))
        again = _ASKING * max(self.work, LONGEST_SLICE / 4)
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
        """15% of the work for the first half second or so, and 2% after that.

        The searches over boxes have a heuristic of their own.
        """
        work = sum(other.work for other in self._contenders if other.entry.weight)
        if self._heuristic_work + length < min(0.15 * work, 1e8 + 0.02 * work):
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
