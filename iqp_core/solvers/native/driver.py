"""From a problem in scope to an outcome."""

import math
import time
from fractions import Fraction

import numpy as np

from iqp_core.compiled import clock
from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.standard_form import bound_free_columns, standard_form
from iqp_core.heuristics.cutoff import ScaledIncumbent
from iqp_core.problem import Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.native.portfolio import Portfolio

# A first try is about four times what `strong` takes: so much work, and more for each pair.
_BRIEF_WORK, _BRIEF_WORK_PER_PAIR = 3e7, 8e3
_WORTH_RESTARTING = 0.1


class NativeAttempt:
    """It treats every point that is no better than `to_beat` as infeasible."""

    resumes = True

    def __init__(self, problem: Problem, to_beat: Fraction | None = None) -> None:
        upper, self._has_ray = bound_free_columns(problem)
        if self._has_ray:
            # The problem is unbounded if it is feasible at all.
            rows = (problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq)
            problem, to_beat = Problem(None, np.zeros(problem.n), *rows, problem.lower, upper), None
        self._form = form = standard_form(problem, upper)
        self._portfolio: Portfolio | None = None
        if form is not None:
            self._incumbent = incumbent = ScaledIncumbent(form, to_beat)
            self._portfolio = Portfolio(form, incumbent) if len(form.columns) else None

    def prefers_itself(self, share_removed: float) -> bool:
        """Over wide ranges one tie, which rules remove, can take for ever."""
        is_wide = self._portfolio and self._portfolio.is_wide
        return share_removed < _WORTH_RESTARTING and not is_wide

    def run(self, deadline: float, threads: int, briefly: bool = False) -> Outcome:
        if (form := self._form) is None:
            return Outcome(Status.INFEASIBLE, None, math.inf)
        incumbent, bound, nodes = self._incumbent, math.inf, 0
        if portfolio := self._portfolio:
            until = clock.now() + (deadline - time.monotonic())
            brief = _BRIEF_WORK + _BRIEF_WORK_PER_PAIR * form.problem.n**2
            bound = portfolio.run(until, brief if briefly else math.inf, threads)
            nodes, portfolio.nodes = portfolio.nodes, 0

        proved = bound > incumbent.cutoff
        if incumbent.x is None and proved:
            return Outcome(Status.INFEASIBLE, None, math.inf, nodes)
        if self._has_ray:
            status = Status.TIME_LIMIT if incumbent.x is None else Status.UNBOUNDED
            return Outcome(status, None, -math.inf, nodes)
        if proved:
            return Outcome(Status.OPTIMAL, incumbent.x, float(incumbent.value), nodes)
        return Outcome(Status.TIME_LIMIT, incumbent.x, _original_bound(form, bound), nodes)


def _original_bound(form: StandardForm, bound: float) -> float:
    knapsack = form.knapsack
    value = Fraction(max(bound, -knapsack.magnitude * (1 + knapsack.tolerance)))
    if knapsack.granule:
        value = math.ceil(value / Fraction(knapsack.granule)) * Fraction(knapsack.granule)
    exact = value / form.scale + form.offset
    return float(exact) if float(exact) <= exact else math.nextafter(float(exact), -math.inf)
