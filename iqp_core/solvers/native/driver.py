"""From a problem in scope to an outcome."""

import math
from fractions import Fraction

import numpy as np

from iqp_core.problem import Floats, Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.native import portfolio
from iqp_core.solvers.native.incumbent import Incumbent
from iqp_core.solvers.native.knapsack import StandardForm
from iqp_core.solvers.native.standard_form import standard_form


def minimize(problem: Problem, deadline: float, threads: int) -> Outcome:
    upper, has_ray = bound_free_columns(problem)
    if has_ray:
        # The problem is unbounded if it is feasible at all.
        rows = (problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq)
        problem = Problem(None, np.zeros(problem.n), *rows, problem.lower, upper)
    form = standard_form(problem, upper)
    if form is None:
        return Outcome(Status.INFEASIBLE, None, math.inf)
    incumbent = starting_incumbent(form)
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


def starting_incumbent(form: StandardForm) -> Incumbent:
    """The lower bounds, unless an equality row rules them out."""
    incumbent = Incumbent(form)
    if form.knapsack.inequalities == len(form.knapsack.b):
        incumbent.offer(np.zeros(len(form.columns)), 0.0)
    return incumbent


def bound_free_columns(problem: Problem) -> tuple[Floats, bool]:
    """Upper bounds for the variables that nothing limits, and whether one descends for ever.

    In scope, such a variable has a parabola of its own and appears nowhere else.
    """
    free = np.isinf(problem.upper) & ~problem.A_ub.any(axis=0) & ~problem.A_eq.any(axis=0)
    if not free.any():
        return problem.upper, False
    upper, has_ray = problem.upper.copy(), False
    for j in np.flatnonzero(free):
        q, c = float(problem.Q[j, j]), float(problem.c[j])
        has_ray |= bool(q < 0 or (q == 0 and c < 0))
        upper[j] = math.ceil(max(problem.lower[j], -c / (2 * q) + 1 if q > 0 else -math.inf))
    return upper, has_ray


def _original_bound(form: StandardForm, bound: float) -> float:
    knapsack = form.knapsack
    value = Fraction(max(bound, -knapsack.magnitude * (1 + knapsack.tolerance)))
    if knapsack.granule:
        value = math.ceil(value / Fraction(knapsack.granule)) * Fraction(knapsack.granule)
    exact = value / form.scale + form.offset
    return float(exact) if float(exact) <= exact else math.nextafter(float(exact), -math.inf)
