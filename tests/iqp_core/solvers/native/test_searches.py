"""Each exhaustive method must find the optimum alone, with no help from the others."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import Problem, generate
from iqp_core.forms.side_rows import SplitRows
from iqp_core.forms.standard_form import standard_form
from iqp_core.heuristics.cutoff import ScaledIncumbent
from iqp_core.solvers.native.boxes import search as boxes
from iqp_core.solvers.native.boxes.branching import whole_box
from iqp_core.solvers.native.methods import METHODS
from iqp_core.solvers.native.tree.search import TreeSearch
from tests.support.brute_force import optimum
from tests.support.strategies import any_problem

ANY_PROBLEM = any_problem().map(Problem.as_minimization)


def form_of(problem):
    return standard_form(problem, SplitRows.of(problem))


def start(name, form):
    if name == "tree":
        return [TreeSearch(form.knapsack, form.side)]
    return METHODS[name].start(form, whole_box(form), math.inf)


def methods(*names):
    return pytest.mark.parametrize("method", [partial(start, name) for name in names], ids=names)


@pytest.fixture(autouse=True, scope="module")
def bounds_do_all_the_work():
    """Otherwise the tree would be handed these small boxes, and rounding would solve them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(boxes, "_SMALL", 0.0)
        patch.setattr(boxes.BoxSearch, "_try_rounding", lambda *_: None)
        yield


def search_alone(problem, method, work=1e6, split=False):
    """The optimum that `method` finds, and the highest bound it claimed on the way."""
    form = form_of(problem)
    if form is None:
        return None, -math.inf
    incumbent, highest = ScaledIncumbent(form), -1e200
    searches = method(form) if len(form.columns) else []
    while searches:
        search = searches.pop(0)
        progress = search.advance(incumbent.cutoff, work)
        incumbent.collect(progress)
        if not search.finished:
            searches.append(search)
            if split and len(searches) < 30 and (part := search.split()):
                searches.append(part)
        highest = max(
            highest,
            min([(incumbent.value - form.offset) * form.scale, *(s.bound() for s in searches)]),
        )
    if (x := incumbent.x) is None:
        return None, -math.inf
    assert problem.is_feasible(x)
    return problem.objective(x), float(Fraction(highest) / form.scale + form.offset)


@methods("tree", "uneven-split", "cardinality", "RLT")
@settings(max_examples=200)
@given(ANY_PROBLEM, st.sampled_from([1.0, 1e6]))
def test_matches_brute_force(method, problem, work):
    found, highest_bound = search_alone(problem, method, work, split=True)
    assert found == optimum(problem)
    assert found is None or highest_bound <= found


@methods("tree", "cardinality")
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
    assert search_alone(problem, method, 500.0, split=True)[0] == optimum(problem)


@pytest.mark.parametrize("family", ["general", "separable"])
@pytest.mark.parametrize("correlation", [-1, 0, 1])
@pytest.mark.parametrize("m, equalities", [(5, 0), (10, 0), (40, 0), (5, 1)])
def test_the_two_methods_agree_beyond_brute_force(family, correlation, m, equalities):
    problem = generate(family, 24, m, correlation=correlation, equalities=equalities)
    by_tree, tree_bound = search_alone(problem, partial(start, "tree"), 2e4, split=True)
    by_pairs, pair_bound = search_alone(problem, partial(start, "cardinality"), 2e4, split=True)
    assert by_tree == by_pairs
    assert max(tree_bound, pair_bound) <= by_tree


def assert_exact(problem, method, work=1e6):
    found, highest_bound = search_alone(problem, method, work, split=True)
    assert found == optimum(problem)
    assert found is None or highest_bound <= found


@methods("cycles", "semidefinite")
@settings(max_examples=100)
@given(ANY_PROBLEM)
def test_bounds_in_signs_match_brute_force(method, problem):
    binary = problem.restricted(range(problem.n), np.minimum(problem.upper, problem.lower + 1))
    assert_exact(binary, method)


@methods("tree", "uneven-split", "RLT", "cycles", "semidefinite")
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 10, 11])
@pytest.mark.parametrize("signed", [0, 1])
def test_matches_brute_force_on_deeper_binary_trees(method, seed, signed):
    random, n = np.random.default_rng(seed), 9 if method.args == ("semidefinite",) else 11
    Q = random.integers(-4, 1 + 4 * (seed % 2), (n, n)) * (random.random((n, n)) < 0.6)
    A = random.integers(1 - 6 * signed, 9, (seed % 3 + signed, n))
    A_eq = random.integers(-signed, 3, (int(seed % 4 == 3), n))
    rows = A, A.sum(axis=1) // 2, A_eq, A_eq @ random.integers(0, 2, n)
    unit = 7 if seed > 7 else 1
    assert_exact(Problem(Q / unit, random.integers(-6, 7, n) / unit, *rows, upper=1), method)


@methods("cycles", "semidefinite")
@pytest.mark.parametrize("seed", range(4))
def test_a_cut_and_its_mirror_image_are_searched_once(method, seed):
    edges = np.triu(np.random.default_rng(seed).integers(-1, 3, (9, 9)), 1)
    edges += edges.T
    problem = Problem(edges, -edges.sum(axis=1), upper=1)
    assert whole_box(form_of(problem)).upper.sum() == 8
    assert_exact(problem, method)


@settings(max_examples=200)
@given(ANY_PROBLEM, st.sampled_from([1.0, 1e6]), st.integers(1, 5), st.sampled_from([0, 2**-20]))
def test_the_convex_search_matches_brute_force(problem, work, rank, concavity):
    factor = np.sign(problem.Q[:rank]) + np.eye(problem.n)[:rank]
    Q = factor.T @ factor + np.diag(~factor.any(axis=0)) - concavity * np.eye(problem.n)
    rows = problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq
    convex = Problem(Q, 3 * problem.c, *rows, problem.lower, problem.upper)
    assert_exact(convex, partial(start, "convex"), work)


def test_the_convex_search_allows_for_a_little_concavity_and_declines_much():
    nearly = Problem([[10**6, -(10**6) - 1], [-(10**6) - 1, 10**6]], [0, 0], upper=5)
    assert search_alone(nearly, partial(start, "convex"))[0] == -50
    assert not start("convex", form_of(Problem([[1, -3], [-3, 1]], [0, 0], upper=5)))


ITEMS = st.lists(st.tuples(st.integers(2, 9), st.integers(-9, -1)), min_size=1, max_size=4)


@settings(max_examples=200)
@given(ITEMS, st.integers(9, 30), st.sampled_from([1.0, 1e6]))
def test_the_table_of_weights_matches_brute_force(items, capacity, work):
    weights, costs = zip(*items, strict=True)
    assert_exact(Problem(None, costs, [weights], [capacity]), partial(start, "weights"), work)


def test_a_packing_that_breaks_a_bound_proves_only_a_bound():
    problem = Problem(None, [-11, -3], [[10, 3]], [19], upper=[np.inf, 2])
    [search] = start("weights", form_of(problem))
    points = [search.advance(-18.0, 1e6).point for _ in range(9)]
    assert points == [None] * 9 and not search.finished
    assert search.bound() == -20 < optimum(problem) == -17
