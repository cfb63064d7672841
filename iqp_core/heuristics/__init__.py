"""Good feasible points, quickly and with no proof."""

from iqp_core.forms.scope import obstacle
from iqp_core.forms.standard_form import bound_free_columns, standard_form
from iqp_core.heuristics.cutoff import ScaledIncumbent
from iqp_core.heuristics.local_search import LocalSearch
from iqp_core.problem import Integers, Problem

_SCANS_PER_EFFORT, _SCANS_PER_SLICE = 2_000, 200


def find_incumbent(problem: Problem, effort: float = 1) -> Integers | None:
    """The best point that a local search finds, or None. Time grows in proportion to `effort`.

    The result depends only on the arguments. Problems outside the native solver's scope give None.
    `rules=probing` builds on it, so a change here changes that rule set's version.
    """
    problem = problem.as_minimization()
    if (problem.lower > problem.upper).any() or not problem.n or obstacle(problem):
        return None
    form = standard_form(problem, bound_free_columns(problem)[0])
    if form is None:
        return None
    incumbent, search = ScaledIncumbent(form), LocalSearch(form.knapsack)
    remaining = effort * _SCANS_PER_EFFORT * search.scan_work if len(form.columns) else 0
    while remaining > 0:
        progress = search.advance(
            incumbent.cutoff, min(remaining, _SCANS_PER_SLICE * search.scan_work)
        )
        remaining -= progress.work
        incumbent.collect(progress)
    return incumbent.x
