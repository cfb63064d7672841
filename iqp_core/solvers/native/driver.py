"""From a problem in scope to an outcome."""

import math
from fractions import Fraction

import numpy as np

from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.standard_form import bound_free_columns, standard_form
from iqp_core.heuristics.incumbent import Incumbent
from iqp_core.problem import Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.native import portfolio


def minimize(problem: Problem, deadline: float, threads: int) -> Outcome:
    upper, has_ray = bound_free_columns(problem)
    if has_ray:
        # The problem is unbounded if it is feasible at all.
        rows = (problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq)
        problem = Problem(None, np.zeros(problem.n), *rows, problem.lower, upper)
    form = standard_form(problem, upper)
    if form is None:
        return Outcome(Status.INFEASIBLE, None, math.inf)
    incumbent = Incumbent(form)
    bound, nodes = math.inf, 0
    if len(form.columns):
        bound, nodes = portfolio.run(form.knapsack, incumbent, deadline, threads)

    proved = bound > incumbent.cutoff
    if incumbent.point is None and proved:
        return Outcome(Status.INFEASIBLE, None, math.inf, nodes)
    if has_ray:
        status = Status.TIME_LIMIT if incumbent.point is None else Status.UNBOUNDED
        return Outcome(status, None, -math.inf, nodes)
    x = None if incumbent.point is None else form.original_point(incumbent.point)
    if proved:
        return Outcome(Status.OPTIMAL, x, float(incumbent.value / form.scale + form.offset), nodes)
    return Outcome(Status.TIME_LIMIT, x, _original_bound(form, bound), nodes)


def _original_bound(form: StandardForm, bound: float) -> float:
    knapsack = form.knapsack
    value = Fraction(max(bound, -knapsack.magnitude * (1 + knapsack.tolerance)))
    if knapsack.granule:
        value = math.ceil(value / Fraction(knapsack.granule)) * Fraction(knapsack.granule)
    exact = value / form.scale + form.offset
    return float(exact) if float(exact) <= exact else math.nextafter(float(exact), -math.inf)
