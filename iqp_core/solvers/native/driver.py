"""From a problem in scope to an outcome."""

import math
import time
from fractions import Fraction

import numpy as np

from iqp_core.compiled import clock
from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.standard_form import bound_free_columns, standard_form
from iqp_core.heuristics.incumbent import Incumbent
from iqp_core.problem import Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.native.portfolio import Portfolio


class Attempt:
    """A solve that can be stopped and run on.

    Given a value `to_beat`, it treats every point that is no better as infeasible.
    """

    def __init__(self, problem: Problem, to_beat: Fraction | None = None) -> None:
        upper, self._has_ray = bound_free_columns(problem)
        if self._has_ray:
            # The problem is unbounded if it is feasible at all.
            rows = (problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq)
            problem, to_beat = Problem(None, np.zeros(problem.n), *rows, problem.lower, upper), None
        self._form = form = standard_form(problem, upper)
        if form is not None:
            self._incumbent = incumbent = Incumbent(form, to_beat)
            self._portfolio = Portfolio(form.knapsack, incumbent) if len(form.columns) else None

    def run(self, deadline: float, threads: int, effort: float = math.inf) -> Outcome:
        """`effort` limits the work of all runs so far, in rough seconds."""
        if (form := self._form) is None:
            return Outcome(Status.INFEASIBLE, None, math.inf)
        incumbent, bound, nodes = self._incumbent, math.inf, 0
        if portfolio := self._portfolio:
            until = clock.now() + (deadline - time.monotonic())
            bound, nodes = portfolio.run(until, 1e9 * effort, threads), portfolio.nodes

        proved = bound > incumbent.cutoff
        if incumbent.point is None and proved:
            return Outcome(Status.INFEASIBLE, None, math.inf, nodes)
        if self._has_ray:
            status = Status.TIME_LIMIT if incumbent.point is None else Status.UNBOUNDED
            return Outcome(status, None, -math.inf, nodes)
        x = None if incumbent.point is None else form.original_point(incumbent.point)
        if proved:
            value = float(incumbent.value / form.scale + form.offset)
            return Outcome(Status.OPTIMAL, x, value, nodes)
        return Outcome(Status.TIME_LIMIT, x, _original_bound(form, bound), nodes)


def _original_bound(form: StandardForm, bound: float) -> float:
    knapsack = form.knapsack
    value = Fraction(max(bound, -knapsack.magnitude * (1 + knapsack.tolerance)))
    if knapsack.granule:
        value = math.ceil(value / Fraction(knapsack.granule)) * Fraction(knapsack.granule)
    exact = value / form.scale + form.offset
    return float(exact) if float(exact) <= exact else math.nextafter(float(exact), -math.inf)
