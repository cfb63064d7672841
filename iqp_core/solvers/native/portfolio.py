"""Share the time between the tree search, the searches by cardinality and the heuristic.

Each exhaustive method alone proves the optimum, and none is best everywhere: the tree suits
few rows and large counts, and cardinality suits many rows and few units. They run in slices, so
that the time limit and Ctrl-C are noticed, and they share the incumbent.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from iqp_core.forms.knapsack import Knapsack
from iqp_core.heuristics.incumbent import LONGEST_SLICE, Cutoff, Incumbent, Progress
from iqp_core.heuristics.local_search import LocalSearch
from iqp_core.solvers.native.cardinality.search import searches_by_cardinality
from iqp_core.solvers.native.search import Search
from iqp_core.solvers.native.tree.search import TreeSearch
from iqp_core.solvers.native.tree.uneven_split import UnevenSplitSearch, bounds_bind

_SHORTEST_SLICE = 2e5
_OPENING_SCANS = 100
# Each slice also costs a trip through Python.
_WORK_PER_SLICE = 1e4
# With more units than this, up to so many dives take turns, fewer on a large problem.
_WIDE_UNITS, _MOST_DIVES, _DIVES_TIMES_ENTRIES = 2000, 128, 1e7
_UNEVEN_SPLIT_SHARE = 8.0


@dataclass
class _Method:
    """Searches that together cover the feasible set."""

    searches: deque[Search]
    share: float
    work: float = 0.0

    def take(self, count: int) -> list[Search]:
        """Up to `count` searches to run side by side, splitting some if there are too few."""
        for search in list(self.searches)[: count - 1]:
            if len(self.searches) < count and (part := search.split()):
                self.searches.append(part)
        return [self.searches.popleft() for _ in range(min(count, len(self.searches)))]

    def bound(self) -> float:
        return min((search.bound() for search in self.searches), default=math.inf)


def run(
    knapsack: Knapsack, incumbent: Incumbent, deadline: float, threads: int
) -> tuple[float, int]:
    """Improve the incumbent. Returns a bound on better points (∞ if none exist), and the nodes."""
    heuristic = LocalSearch(knapsack)
    opening = min(_OPENING_SCANS * heuristic.scan_work, LONGEST_SLICE)
    incumbent.collect(heuristic.advance(incumbent.cutoff, opening))
    methods = [_Method(deque([TreeSearch(knapsack)]), 1.0)]
    head_start = _head_start(knapsack)
    is_wide = knapsack.max_units > _WIDE_UNITS
    most_dives = min(_MOST_DIVES, _DIVES_TIMES_ENTRIES / knapsack.A.size) if is_wide else 0
    nodes, work, heuristic_work = 0, 0.0, 0.0
    with _mapper(threads) as map_slices:
        while True:
            method = min(methods, key=lambda method: method.work / method.share)
            length = min(max(work / 8, _SHORTEST_SLICE), LONGEST_SLICE, head_start)
            running = method.take(threads if length == LONGEST_SLICE else 1)
            results = map_slices(running, incumbent.cutoff, length)
            for search, progress in zip(running, results, strict=True):
                incumbent.collect(progress)
                nodes += progress.nodes
                # Over wide ranges a dive can improve the incumbent one unit at a time for ever.
                # Its open alternatives then get turns too, and soon overtake it.
                may_fork = progress.point is not None and len(method.searches) < most_dives
                if may_fork and (part := search.split()):
                    method.searches.append(part)
            method.searches.extend(search for search in running if not search.finished)
            used = max(progress.work for progress in results) + _WORK_PER_SLICE
            method.work += used
            work += used
            if not method.searches:
                return math.inf, nodes
            if time.monotonic() >= deadline:
                return max(method.bound() for method in methods), nodes
            if work >= head_start:
                head_start = math.inf
                methods += _costlier_methods(knapsack, incumbent.cutoff)
            if heuristic_work + length < _heuristic_allowance(work):
                progress = heuristic.advance(incumbent.cutoff, length)
                incumbent.collect(progress)
                heuristic_work += progress.work


def _head_start(knapsack: Knapsack) -> float:
    """The work that the plain tree has to itself. With few rows it seldom needs more."""
    return min(knapsack.Q.size * 1000 / len(knapsack.b) ** 2, LONGEST_SLICE)


def _heuristic_allowance(work: float) -> float:
    """15% of the work for the first half second or so, and 2% after that."""
    return min(0.15 * work, 1e8 + 0.02 * work)


def _costlier_methods(knapsack: Knapsack, cutoff: Cutoff) -> list[_Method]:
    """The methods whose preparation pays only once the plain tree has not finished at once."""
    methods = []
    if searches := searches_by_cardinality(knapsack, cutoff):
        methods.append(_Method(deque(searches), _cardinality_share(knapsack)))
    if bounds_bind(knapsack):
        methods.append(_Method(deque([UnevenSplitSearch(knapsack)]), _UNEVEN_SPLIT_SHARE))
    return methods


def _cardinality_share(knapsack: Knapsack) -> float:
    """Work given to the searches by cardinality for each of the tree's: most if units are few."""
    if knapsack.separable or len(knapsack.b) == 1:
        return 0.25
    return 12.0 if knapsack.max_units <= 24 else 2.0 if knapsack.max_units <= 48 else 0.3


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
