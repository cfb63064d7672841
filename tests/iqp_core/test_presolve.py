"""`presolve` against enumeration: every point of what it leaves must lead back to an equal one."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import Certificate, Problem, generate, read, reduce, solve, verify
from iqp_core.presolve import engine
from iqp_core.reduction import presolve_cheaply
from tests.support.brute_force import feasible_points
from tests.support.presolve_models import KINDS, attracting, drawn
from tests.support.strategies import problems


@pytest.fixture(autouse=True, scope="module")
def cuts_at_any_size():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "_FEWEST_FOR_CUTS", 4)
        yield


def best(problem, points):
    """Floats pick out the candidates, and fractions decide."""
    if not len(points):
        return None
    sign = -1 if problem.maximize else 1
    values = sign * (((points @ problem.Q) * points).sum(axis=1) + points @ problem.c)
    close = points[values <= values.min() + 1e-9 * (1 + abs(values).max())]
    return sign * min(sign * problem.exact_objective(x) for x in close[:64])


def assert_sound(problem, reduction):
    certificate = Certificate.from_json(reduction.certificate.to_json())
    verify(problem, certificate)
    smaller, fixed = reduction.problem, reduction.fixed
    points = feasible_points(smaller)
    for y in points:
        x = reduction.restore(y)
        assert problem.is_feasible(x) and problem.objective(x) == smaller.objective(y)
        assert all(x[j] == value for j, value in fixed.items())
    if len(points):
        assert (certificate.restore(points[-1]) == reduction.restore(points[-1])).all()
    left, before = best(smaller, points), best(problem, feasible_points(problem))
    assert left == before or (not smaller.n and float(left) == float(before))
    assert sum(reduction.removed_by.values()) == len(reduction.removed) == problem.n - smaller.n
    assert certificate.reduced_fingerprint == smaller.fingerprint
    assert all(reduction.explanations())


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(st.integers(0, 10**9))
def test_the_local_rules_are_sound(kind, seed):
    problem = drawn(kind, seed)
    assert_sound(problem, presolve_cheaply(problem, math.inf))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(st.integers(0, 10**9))
def test_and_so_in_turn_with_the_rules_of_full(kind, seed):
    problem = drawn(kind, seed)
    assert_sound(problem, reduce(problem, "presolve"))


@settings(max_examples=100)
@given(problems(signed_rows=True) | problems(signed_rows=True, fractional=True))
def test_and_on_knapsacks(problem):
    assert_sound(problem, reduce(problem, "presolve"))


def test_these_models_reach_every_kind_of_step():
    reductions = [
        each
        for kind, seed in itertools.product(KINDS, range(25))
        for problem in [drawn(kind, seed)]
        for each in [
            presolve_cheaply(problem, math.inf),
            *[reduce(problem, "presolve")] * (seed < 3),
        ]
    ]
    steps = [step for reduction in reductions for step in reduction.certificate.steps]
    assert {step[0] for step in steps} == {
        *("fix", "substitute", "eliminate", "twins", "merge", "scale", "bound", "redundant"),
        *("parallel", "forced", "dual", "min_cut", "part"),
    }
    assert any(step[0] == "eliminate" and len(step[1]) > 1 for step in steps)
    assert any(step[0] == "merge" and len(step[2]) == 3 for step in steps)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=10)
@given(st.integers(0, 10**9))
def test_solve_agrees_after_it(kind, seed):
    problem = drawn(kind, seed)
    optimum = best(problem, feasible_points(problem))
    assert solve(problem, "presolve").objective == (optimum if optimum is None else float(optimum))


def test_bounds_that_arrive_as_rows_make_no_difference():
    knapsack, eye = generate("qkp", 60), np.eye(60)
    A, b = (
        np.vstack((-eye, 2 * eye, knapsack.A_ub / 4)),
        [*[0] * 60, *[2.5] * 60, *knapsack.b_ub / 4],
    )
    written = Problem(knapsack.Q, knapsack.c, A, b, lower=-np.inf, maximize=True)
    assert reduce(written, "presolve").fixed == reduce(knapsack, "full").fixed != {}
    assert "presolve" in " ".join(reduce(written, "strong").notes)


def test_a_clique_goes_if_at_most_half_of_it_is_attached():
    def removed(attached):
        Q = 1 - np.eye(12)
        row = [[1] * attached + [0] * (12 - attached)]
        problem = Problem(Q, -Q.sum(axis=1), row, [attached - 1], upper=1)
        return presolve_cheaply(problem, math.inf).removed_by["elimination"]

    assert (removed(6), removed(8)) == (6, 0)


def test_a_large_graph_is_presolved_verified_and_solved():
    problem = generate("maxcut", 12_000, degree=1.3, weights="signed")
    reduction = reduce(problem, "presolve")
    verify(problem, reduction.certificate)
    assert len(reduction.removed) > 0.97 * problem.n
    assert len(reduction.fixed) < len(reduction.removed) or not reduction.problem.n


def test_a_sparse_knapsack_is_cut_down_and_solved():
    problem = attracting(np.random.default_rng(0), 1500, 4)
    reduction = presolve_cheaply(problem, math.inf)
    verify(problem, reduction.certificate)
    assert reduction.removed_by["min_cut"] > 500
    assert solve(problem).objective == solve(reduction.problem, "none").objective


def test_components_are_solved_apart():
    from scipy.sparse import block_diag

    parts = [generate("general", 30, 3, replicate=k) for k in range(20)]
    Q, A = (
        block_diag([getattr(part, f"{name}_sparse") for part in parts]) for name in ("Q", "A_ub")
    )
    c, b = (np.concatenate([getattr(part, name) for part in parts]) for name in ("c", "b_ub"))
    solution = solve(Problem(Q, c, A, b, constant=0.5), time_limit=60)
    assert solution.status == "optimal"
    assert solution.objective == 0.5 + sum(solve(part).objective for part in parts)
    b[7] = -1
    assert solve(Problem(Q, c, A, b)).status == "infeasible"


def test_an_objective_with_too_many_digits_is_left_exact():
    Q = np.diag(np.random.default_rng(0).random(40), 1) * [[1]] - 0.3 * np.eye(41, k=1)
    reduction = presolve_cheaply(Problem(Q, np.full(41, 1 / 30), upper=1), math.inf)
    assert not reduction.removed_by["elimination"] and "digits" in " ".join(reduction.notes)


def test_it_chains_with_a_users_rule():
    problem = drawn("graph", 3)
    chain = pickle.loads(pickle.dumps(reduce(problem, [lambda p: {0: 1}, "presolve"])))
    assert chain.restore(solve(chain.problem).x)[0] == 1 == chain.fixed[0]


W = 2**49


@pytest.mark.parametrize(
    "problem",
    [
        Problem(
            None,
            [0, -1000, -1],
            [[2 - W, W - 4, 1]],
            [W - 23],
            None,
            None,
            [16, 0, 0],
            [16, 17, 30],
        ),
        Problem(None, [1, -1], [[1 / 3, 1]], [1], upper=[0, 5]),
        Problem(None, [1e-310, 1], upper=1),
        Problem(None, [1e100], lower=2, upper=2),
    ],
)
def test_numbers_at_the_edge_of_floats(problem):
    assert_sound(problem, reduce(problem, "presolve"))


def test_a_hub_whose_cost_has_too_many_digits_is_no_obstacle(tmp_path):
    """A fan with twelve-digit weights, as in image segmentation."""
    weights = np.random.default_rng(0).integers(10**11, 10**12, 800)
    lines = [f"1 {k + 2} {w / 10**8}" for k, w in enumerate(weights[:400])]
    lines += [f"{k + 2} {k + 3} {-w / 10**10}" for k, w in enumerate(weights[400:799])]
    (tmp_path / "fan").write_text("\n".join(["401 799", *lines]))
    problem = read(tmp_path / "fan", "rudy")
    reduction = presolve_cheaply(problem, math.inf)
    verify(problem, reduction.certificate)
    assert abs(problem.c).max() * 1e10 > 2**53 and reduction.problem.n == 0
    assert problem.objective(reduction.restore([])) == reduction.problem.constant
