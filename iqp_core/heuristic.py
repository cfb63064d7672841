"""A good feasible point, quickly and with no proof."""

from iqp_core.problem import Integers, Problem
from iqp_core.solvers.native import refusal
from iqp_core.solvers.native.driver import bound_free_columns, starting_incumbent
from iqp_core.solvers.native.local_search import LocalSearch
from iqp_core.solvers.native.standard_form import standard_form

_SCANS_PER_EFFORT = 2_000


def find_incumbent(problem: Problem, effort: float = 1) -> Integers | None:
    """The best point that a local search finds, or None. Time grows in proportion to `effort`.

    The result depends only on the arguments. Problems outside the native solver's scope give None.
    `rules=probing` builds on it, so a change here changes that rule set's version.
    """
    problem = problem.as_minimization()
    if (problem.lower > problem.upper).any() or not problem.n or refusal(problem):
        return None
    form = standard_form(problem, bound_free_columns(problem)[0])
    if form is None:
        return None
    incumbent, search = starting_incumbent(form), LocalSearch(form.knapsack)
    remaining = effort * _SCANS_PER_EFFORT * search.scan_work if len(form.columns) else 0
    while remaining > 0:
        progress = search.advance(incumbent.cutoff, min(remaining, 200 * search.scan_work))
        remaining -= progress.work
        if progress.point is not None:
            incumbent.offer(progress.point, progress.value)
    return None if incumbent.point is None else form.original_point(incumbent.point)
