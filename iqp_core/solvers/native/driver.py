"""From a problem in scope to an outcome."""

import math
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np

from iqp_core.compiled import clock
from iqp_core.exact import rounded_down
from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.side_rows import SplitRows
from iqp_core.forms.standard_form import bound_free_columns, standard_form
from iqp_core.heuristics.cutoff import ScaledIncumbent
from iqp_core.matrices import from_entries
from iqp_core.problem import Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Goal, Outcome
from iqp_core.solvers.native.portfolio import Portfolio

# A first try is about four times what `strong` takes: so much work, and more for each pair.
_BRIEF_WORK, _BRIEF_WORK_PER_PAIR = 3e7, 8e3
_WORTH_RESTARTING = 0.1
_WORK_BETWEEN_REPORTS = 5e7


class NativeAttempt:
    """It treats every point that is no better than the goal's `to_beat` as infeasible."""

    resumes = True

    def __init__(self, problem: Problem, goal: Goal = Goal()) -> None:  # noqa: B008
        split, self._goal = SplitRows.of(problem), goal
        upper, self._has_ray = bound_free_columns(split.packing)
        if self._has_ray:
            # The problem is unbounded if it is feasible at all.
            Q, c = from_entries((problem.n, problem.n), [], [], []), np.zeros(problem.n)
            problem, goal = problem._with(Q=Q, c=c, upper=upper), Goal()
            split = SplitRows.of(problem)
        self._form = form = standard_form(problem, split)
        self._portfolio: Portfolio | None = None
        if form is not None:
            self._incumbent = incumbent = ScaledIncumbent(form, goal.to_beat, goal.gap)
            self._portfolio = Portfolio(form, incumbent, goal.start) if len(form.columns) else None

    def prefers_itself(self, share_removed: float) -> bool:
        """Over wide ranges one tie, which rules remove, can take for ever."""
        is_wide = self._portfolio and self._portfolio.is_wide
        return share_removed < _WORTH_RESTARTING and not is_wide

    def run(self, deadline: float, threads: int, briefly: bool = False) -> Outcome:
        if (form := self._form) is None:
            return Outcome(Status.INFEASIBLE, None, math.inf)
        if portfolio := self._portfolio:
            until = clock.now() + (deadline - time.monotonic())
            most_work = (
                _BRIEF_WORK + _BRIEF_WORK_PER_PAIR * form.problem.n**2 if briefly else math.inf
            )
            portfolio.nodes, told, next_report = 0, None, portfolio.work + _WORK_BETWEEN_REPORTS

            def may_stop() -> bool:
                nonlocal told, next_report
                is_new = self._goal.is_watched and self._incumbent.x is not told
                if is_new or portfolio.work >= next_report:
                    told, next_report = self._incumbent.x, portfolio.work + _WORK_BETWEEN_REPORTS
                    if not portfolio.is_finished and self._goal.watch(self._outcome(form)):
                        return True
                return clock.now() >= until or portfolio.work >= most_work

            portfolio.run(may_stop, threads)
        return self._outcome(form)

    def _outcome(self, form: StandardForm) -> Outcome:
        incumbent, portfolio = self._incumbent, self._portfolio
        bound, method = portfolio.standing() if portfolio else (math.inf, "")
        x, cutoff, sought = incumbent.x, incumbent.cutoff, incumbent.sought
        known = Outcome(
            Status.TIME_LIMIT, x, -math.inf, portfolio.nodes if portfolio else 0, method
        )
        if bound > cutoff and (sought == cutoff or not portfolio):
            if x is None:
                return replace(known, status=Status.INFEASIBLE, bound=math.inf)
            if not self._has_ray:
                return replace(known, status=Status.OPTIMAL, bound=float(incumbent.value))
        if self._has_ray:
            return replace(
                known, x=None, status=Status.TIME_LIMIT if x is None else Status.UNBOUNDED
            )
        if bound > sought:
            least = Fraction(sought) + Fraction(form.knapsack.granule)
            return replace(known, status=Status.GAP_LIMIT, bound=_original_bound(form, least))
        return replace(known, bound=_original_bound(form, bound))


def _original_bound(form: StandardForm, bound: float | Fraction) -> float:
    knapsack = form.knapsack
    value = Fraction(max(bound, -knapsack.magnitude * (1 + knapsack.tolerance)))
    if knapsack.granule:
        value = math.ceil(value / Fraction(knapsack.granule)) * Fraction(knapsack.granule)
    return rounded_down(value / form.scale + form.offset)
