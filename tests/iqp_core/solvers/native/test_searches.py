"""Each exhaustive method must find the optimum alone: no heuristic, and no help from the other."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import Problem, generate
from iqp_core.forms.standard_form import standard_form
from iqp_core.heuristics.incumbent import Incumbent
from iqp_core.solvers.native.cardinality.search import searches_by_cardinality
from iqp_core.solvers.native.tree.search import TreeSearch
from iqp_core.solvers.native.tree.uneven_split import UnevenSplitSearch
from tests.support.brute_force import optimum
from tests.support.strategies import problems

METHODS = pytest.mark.parametrize(
    "method",
    [lambda k: [TreeSearch(k)], lambda k: [UnevenSplitSearch(k)], searches_by_cardinality],
    ids=["tree", "uneven split", "cardinality"],
)


def search_alone(problem, method, work=1e6, split=False):
    """The optimum that `method` finds, and the highest bound it claimed on the way."""
    form = standard_form(problem, problem.upper)
    if form is None:
        return None, -math.inf
    incumbent, highest = Incumbent(form), -1e200
    searches = method(form.knapsack) if len(form.columns) else []
    while searches:
        search = searches.pop(0)
        progress = search.advance(incumbent.cutoff, work)
        if progress.point is not None:
            incumbent.offer(progress.point, progress.value)
        if not search.finished:
            searches.append(search)
            if split and len(searches) < 30 and (part := search.split()):
                searches.append(part)
        highest = max(highest, min([incumbent.value, *(s.bound() for s in searches)]))
    if incumbent.point is None:
        return None, -math.inf
    x = form.original_point(incumbent.point)
    assert problem.is_feasible(x)
    return problem.objective(x), float(Fraction(highest) / form.scale + form.offset)


@METHODS
@settings(max_examples=300)
@given(problems() | problems(fractional=True), st.sampled_from([1.0, 1e6]))
def test_matches_brute_force(method, problem, work):
    found, highest_bound = search_alone(problem, method, work, split=True)
    assert found == optimum(problem)
    assert found is None or highest_bound <= found


@METHODS
@pytest.mark.parametrize("seed", range(40))
def test_matches_brute_force_on_deeper_trees_with_ties(method, seed):
    random = np.random.default_rng(seed)
    n, m = 6, random.integers(1, 4)
    A_eq = random.integers(0, 4, (seed % 3, n))
    lower = random.integers(-1, 2, n) * (seed % 2)
    problem = Problem(
        *(random.integers(-3, 4, (n, n)), random.integers(-9, 4, n)),
        *(random.integers(0, 5, (m, n)), random.integers(12, 24, m)),
        *(A_eq, A_eq @ (lower + random.integers(0, 3, n))),
        *(lower, lower + random.integers(2, 6, n)),
    )
    assert search_alone(problem, method, 500, split=True)[0] == optimum(problem)


@pytest.mark.parametrize("family", ["general", "separable"])
@pytest.mark.parametrize("correlation", [-1, 0, 1])
@pytest.mark.parametrize("m, equalities", [(5, 0), (10, 0), (40, 0), (5, 1)])
def test_the_two_methods_agree_beyond_brute_force(family, correlation, m, equalities):
    problem = generate(family, 24, m, correlation=correlation, equalities=equalities)
    by_tree, tree_bound = search_alone(problem, lambda k: [TreeSearch(k)], 2e4, split=True)
    by_pairs, pair_bound = search_alone(problem, searches_by_cardinality, 2e4, split=True)
    assert by_tree == by_pairs
    assert max(tree_bound, pair_bound) <= by_tree


@pytest.mark.parametrize("seed", range(12))
def test_uneven_split_matches_brute_force_on_binary_knapsacks(seed):
    random, n = np.random.default_rng(seed), 14
    Q = random.integers(-9, 1 + 4 * (seed % 2), (n, n)) * (random.random((n, n)) < 0.5)
    A = random.integers(1, 20, (1 + seed % 3, n))
    problem = Problem(Q, random.integers(-9, 9, n), A, A.sum(axis=1) // 2, upper=1)
    found, highest_bound = search_alone(problem, lambda k: [UnevenSplitSearch(k)], 1e4, split=True)
    assert highest_bound <= found == optimum(problem)
