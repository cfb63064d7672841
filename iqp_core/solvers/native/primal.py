"""The portfolio's heuristics, and when they have their turns."""

from iqp_core.compiled.kernel_groups import load
from iqp_core.forms.knapsack import StandardForm
from iqp_core.heuristics.annealer import Annealer
from iqp_core.heuristics.cutoff import LONGEST_SLICE, Progress, ScaledIncumbent
from iqp_core.heuristics.local_search import LocalSearch
from iqp_core.incumbent import Incumbent
from iqp_core.problem import Integers
from iqp_core.solvers.native import tuning
from iqp_core.solvers.native.kernel_groups import ANNEALER


class Heuristics:
    """The local search packs the knapsack's rows, and the annealer takes all rows."""

    def __init__(
        self, form: StandardForm, incumbent: ScaledIncumbent, start: Integers | None
    ) -> None:
        self._incumbent, self._own = incumbent, Incumbent(form.problem)
        self._start = start
        self._packing, self._packing_work = LocalSearch(form), 0.0
        self._packs = len(form.side.low) <= tuning.FEW_SIDE_ROWS
        self._annealer: Annealer | None = None
        entries = form.knapsack.Q.size + form.knapsack.A.size + len(form.side.by_row.values)
        self._wait = (tuning.ANNEALER_WAIT + tuning.ANNEALER_WAIT_PER_ENTRY * entries) * self._packs
        self._credit, self._earned_until, self._leads = 0.0, 0.0, False
        if self._packs:
            opening = min(tuning.OPENING_SCANS * self._packing.scan_work, LONGEST_SLICE)
            incumbent.collect(self._packing.advance(incumbent.cutoff, opening))

    def pack(self, trees_work: float, length: float) -> Progress:
        early, late = tuning.EARLY_HEURISTIC * trees_work, tuning.LATE_HEURISTIC * trees_work
        if not (self._packs and self._packing_work + length < min(early, tuning.EARLY_WORK + late)):
            return Progress(0, 0)
        progress = self._packing.advance(self._incumbent.cutoff, length)
        self._packing_work += progress.work
        return progress

    def has_waited(self, searches_work: float) -> bool:
        """Whether the annealer may join."""
        return searches_work >= self._wait * (1.0 if self._incumbent.x is not None else 0.1)

    def anneal(self, searches_work: float, gap: float, best: Incumbent) -> Incumbent:
        """Spend what it has earned. `best` is a copy, since other threads may be at work."""
        if self._annealer is None:
            load([ANNEALER])
            self._annealer = Annealer(self._own)
            if self._start is not None:
                self._own.offer(self._start)
        own, annealer = self._own, self._annealer
        if best.x is not None and best.value < own.value:
            own.x, own.value, self._leads = best.x, best.value, False
        share = self._share(annealer, searches_work, gap)
        self._credit += (searches_work - self._earned_until) * share / (1 - share)
        self._earned_until, before = searches_work, own.value
        if self._credit > tuning.SHORTEST_SLICE:
            self._credit -= annealer.advance(min(self._credit, 2 * LONGEST_SLICE))
        self._leads |= own.value < before
        return own

    def _share(self, annealer: Annealer, searches_work: float, gap: float) -> float:
        if self._own.x is None:
            return tuning.ANNEALING
        share = tuning.ANNEALING * searches_work / (searches_work + tuning.LONG_SEARCH)
        share *= min(1.0, gap / tuning.WIDE_GAP) / (1 + (annealer.hits / tuning.MANY_HITS) ** 2)
        share *= 1.0 if self._leads or annealer.hits else tuning.OUTDONE
        is_alone = not self._packs and annealer.hits < 2
        return max(share, tuning.EARLY_HEURISTIC if is_alone else tuning.LEAST_ANNEALING)

    def last_word(self) -> Incumbent:
        if self._annealer:
            self._annealer.offer_best()
        return self._own
