"""Run each search's kernels once, which compiles or loads them."""

from iqp_core.forms.knapsack import Knapsack
from iqp_core.forms.standard_form import standard_form
from iqp_core.heuristics.local_search import LocalSearch
from iqp_core.problem import Problem
from iqp_core.relaxations.pairs.sampling import new_walk, sample
from iqp_core.relaxations.pairs.tuning import new_tuning
from iqp_core.solvers.native.cardinality.search import searches_by_cardinality
from iqp_core.solvers.native.tree.search import TreeSearch
from iqp_core.solvers.native.tree.uneven_split import UnevenSplitSearch


def local_search() -> None:
    LocalSearch(_knapsack()).advance(0.0, 1.0)


def trees() -> None:
    for search in (TreeSearch, UnevenSplitSearch):
        search(_knapsack()).advance(0.0, 1.0)


def cardinality() -> None:
    knapsack = _knapsack()
    for search in searches_by_cardinality(knapsack):
        while not search.finished:
            search.advance(0.0, 1e6)
    sample(knapsack, new_tuning(knapsack, 2, None), new_walk(knapsack, 2), 2, 0.0, 1, 0.1)


def _knapsack() -> Knapsack:
    problem = Problem([[-1, -2], [-2, 1]], [1, -1], [[2, 3]], [9])
    form = standard_form(problem, problem.upper)
    assert form is not None
    return form.knapsack
