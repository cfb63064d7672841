"""How a solve stands: its best point and bound, and whom it tells."""

import math
from collections.abc import Callable

import numpy as np

from iqp_core.compiled import clock
from iqp_core.incumbent import Incumbent
from iqp_core.problem import Problem
from iqp_core.solution import Solution, SolveProgress, Status, relative_gap

OnProgress = Callable[[SolveProgress], object]
# A better point is told at once.
_SECONDS_BETWEEN_REPORTS = 0.1


class Standing:
    """Bounds are as for a minimisation. The status is `TIME_LIMIT` for as long as it goes on.

    What a search reports as it runs is `passing`, and gives way to its answer.
    """

    def __init__(
        self, problem: Problem, gap: float = 0.0, on_progress: OnProgress | None = None
    ) -> None:
        self.best, self.gap, self.on_progress = Incumbent(problem), gap, on_progress
        self.started, self.status, self.solver, self.method = clock.now(), Status.TIME_LIMIT, "", ""
        self.bound, self.nodes, self.passing = -math.inf, 0, (-math.inf, 0)
        self._told: np.ndarray | None = None
        self._next_report, self.is_watched = self.started, bool(on_progress or gap)

    def review(self, is_last: bool = False) -> bool:
        """End the solve if the gap is met, and tell of progress. Returns whether it has ended."""
        if self.status == Status.TIME_LIMIT and self.gap and self.best.x is not None:
            value, bound = float(self.best.value), max(self.bound, self.passing[0])
            if relative_gap(value, min(bound, value)) <= self.gap:
                self.status, self.bound = Status.GAP_LIMIT, bound
        is_due = is_last or self.best.x is not self._told or clock.now() >= self._next_report
        if self.on_progress and is_due and (is_last or self.status == Status.TIME_LIMIT):
            self._told, self._next_report = self.best.x, clock.now() + _SECONDS_BETWEEN_REPORTS
            progress = SolveProgress(**vars(self.solution()), method=self.method or self.solver)
            if self.on_progress(progress) and not is_last:
                self.status = Status.INTERRUPTED
        return self.status != Status.TIME_LIMIT

    def solution(self) -> Solution:
        sign, x, objective = -1 if self.best.problem.maximize else 1, None, None
        bound, nodes = max(self.bound, self.passing[0]), self.nodes + self.passing[1]
        if self.best.x is not None and self.status != Status.UNBOUNDED:
            x, value = self.best.x.copy(), float(self.best.value)
            objective = sign * value + 0.0
            bound = value if self.status == Status.OPTIMAL else min(bound, value)
        problem, seconds = self.best.problem, clock.now() - self.started
        facts = self.status, x, objective, sign * bound, nodes, seconds, self.solver
        return Solution(*facts, problem.names, _labels=problem._labels)
