"""Share the time between the exhaustive methods and the heuristics.

Each method alone proves the optimum, and none is best everywhere. They run in slices, so that the
time limit and Ctrl-C are noticed, and they share the incumbent. `tuning` says who gets the time.
"""

import copy
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import cached_property
from threading import Condition

from iqp_core.compiled.kernel_groups import load
from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.region import Box, hull
from iqp_core.heuristics.cutoff import LONGEST_SLICE, Progress, ScaledIncumbent
from iqp_core.problem import Integers
from iqp_core.solvers.native import tuning
from iqp_core.solvers.native.boxes.branching import whole_box
from iqp_core.solvers.native.boxes.search import BoxSearch
from iqp_core.solvers.native.contender import Contender, least_work_left, share_of
from iqp_core.solvers.native.kernel_groups import BY_METHOD
from iqp_core.solvers.native.methods import METHODS, Entry, head_start
from iqp_core.solvers.native.primal import Heuristics
from iqp_core.solvers.native.search import Search
from iqp_core.solvers.native.tree.search import TreeSearch


class Portfolio:
    """Improves the incumbent. It can be stopped and run on.

    Every thread takes slices as it becomes free. The caller's also runs the heuristics.
    """

    def __init__(
        self, form: StandardForm, incumbent: ScaledIncumbent, start: Integers | None
    ) -> None:
        self._form, self._incumbent, knapsack = form, incumbent, form.knapsack
        self._heuristics = Heuristics(form, incumbent, start)
        tree = TreeSearch(knapsack, form.side)
        self._contenders = [Contender(deque([tree]), Entry(0, weight=1), "tree")]
        self._waiting, self._next_asking = dict(METHODS), head_start(knapsack)
        self.is_wide = knapsack.max_units > tuning.WIDE_UNITS
        self._most_dives = (
            min(tuning.MOST_DIVES, tuning.DIVES_TIMES_ENTRIES / knapsack.A.size) * self.is_wide
        )
        self.nodes, self.work, self.is_finished = 0, 0.0, False
        self._lock, self._helpers = Condition(), list[Future[None]]()
        self._is_shared = False

    def run(self, may_stop: Callable[[], bool], threads: int) -> None:
        """Until a method has finished, or `may_stop`, which is asked after each slice."""
        with ExitStack() as at_the_end:
            while not self.is_finished:
                if self.work >= self._next_asking:
                    self._admit()
                if threads > 1 and not self._is_shared and self._length() == LONGEST_SLICE:
                    self._is_shared = True
                    pool = at_the_end.enter_context(ThreadPoolExecutor(threads - 1))
                    at_the_end.callback(self._dismiss_helpers)
                    self._helpers = [pool.submit(self._help) for _ in range(threads - 1)]
                self._run_heuristics()
                self._run_slice()
                if any(helper.done() for helper in self._helpers) or may_stop():
                    break
        while self._helpers:
            self._helpers.pop().result()
        if not self.is_finished:
            self._incumbent.adopt(self._heuristics.last_word())

    def standing(self) -> tuple[float, str]:
        """A bound on the points still sought, which is ∞ at the end, and the method that has it."""
        with self._lock:
            best = max(self._contenders, key=Contender.update_bound)
            return best.bound, best.name

    def _help(self) -> None:
        while self._is_shared and not self.is_finished:
            self._run_slice()

    def _dismiss_helpers(self) -> None:
        self._is_shared = False

    def _length(self) -> float:
        return min(max(self.work / 8, tuning.SHORTEST_SLICE), LONGEST_SLICE, self._next_asking)

    def _run_slice(self) -> None:
        with self._lock:
            if not (idle := [contender for contender in self._contenders if contender.searches]):
                self._lock.wait(LONGEST_SLICE / 1e9)
                return
            contender = min(idle, key=lambda contender: contender.turn)
            search, cutoff = contender.take(self._is_shared), self._incumbent.sought
        progress = search.advance(cutoff, self._length())
        with self._lock:
            self._record(contender, search, progress)
            self._lock.notify()

    def _record(self, contender: Contender, search: Search, progress: Progress) -> None:
        self._incumbent.collect(progress)
        self.nodes += progress.nodes
        # Over wide ranges a dive can improve the incumbent one unit at a time for ever.
        # Its open alternatives then get turns too, and soon overtake it.
        may_fork = progress.point is not None and len(contender.searches) < self._most_dives
        if may_fork and (part := search.split()):
            contender.searches.append(part)
        contender.put_back(search)
        self.is_finished |= not (contender.searches or contender.running)
        used = progress.work + tuning.WORK_PER_SLICE
        contender.turn += used / share_of(
            contender, self._contenders, float(self._incumbent.cutoff)
        )
        contender.work += used
        if self.work > tuning.SETTLED or not all(other.entry.weight for other in self._contenders):
            whole = contender.work - contender.entry.trial + contender.work_left()
            contender.promise = min(contender.promise, tuning.LEEWAY * whole)
        self.work += used

    def _run_heuristics(self) -> None:
        trees_work = sum(other.work for other in self._contenders if other.entry.weight)
        packed = self._heuristics.pack(trees_work, self._length())
        with self._lock:
            self._incumbent.collect(packed)
            if not self._heuristics.has_waited(self.work):
                return
            best = copy.copy(self._incumbent)
        cutoff, bound = float(best.cutoff), max(other.bound for other in self._contenders)
        annealed = self._heuristics.anneal(
            self.work, (cutoff - bound) / (abs(cutoff) + 1e-300), best
        )
        with self._lock:
            self._incumbent.adopt(annealed)

    def _admit(self) -> None:
        with self._lock:
            box, work_left = self._box(), least_work_left(self._contenders)
        for name, method in list(self._waiting.items()):
            entry = method.entry(self._form, box)
            if entry and (self.work < entry.wait or work_left < tuning.WORTH_A_TRIAL * entry.trial):
                continue
            del self._waiting[name]
            load(BY_METHOD.get(name, ()) if entry else ())
            if entry and (searches := method.start(self._form, box, self._incumbent.sought)):
                with self._lock:
                    # One that has not waited makes up for the tree's head start.
                    turn = min(other.turn for other in self._contenders) if entry.wait else 0
                    self._contenders.append(Contender(deque(searches), entry, name, turn))
        again = tuning.ASKING * max(self.work, LONGEST_SLICE / 4)
        self._next_asking = again if self._waiting else math.inf

    def _box(self) -> Box:
        """The ranges to which the last search over boxes has narrowed the problem."""
        for contender in reversed(self._contenders):
            searches = (*contender.searches, *contender.running)
            if boxes := [box for s in searches if isinstance(s, BoxSearch) for box in s.boxes()]:
                return hull(boxes)
        return self._whole

    @cached_property
    def _whole(self) -> Box:
        return whole_box(self._form)
