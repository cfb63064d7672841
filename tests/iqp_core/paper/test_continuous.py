import numpy as np
import pytest
from hypothesis import given, settings

from iqp_core import InputError, Problem, solve_relaxation
from iqp_core.paper.kuhn_tucker import Constraints, multipliers_at, residuals_at
from tests.support.brute_force import optimum
from tests.support.strategies import problems


def test_a_convex_problem_gives_its_known_point_and_multiplier():
    result = solve_relaxation(Problem(np.eye(2), [-4, -6], [[1, 1]], [2]))
    assert result.proved_global and result.is_convex
    assert result.x == pytest.approx([0.5, 1.5])
    assert result.objective == pytest.approx(-8.5)
    assert result.multipliers_ub == pytest.approx([3])


def test_maximising_keeps_its_sense_and_an_equality_may_pull_either_way():
    problem = Problem(-np.eye(2), [0, 0], A_eq=[[1, 1], [2, 2]], b_eq=[3, 6], maximize=True)
    result = solve_relaxation(problem)
    assert (result.status, result.objective) == ("global", pytest.approx(-4.5))
    assert result.multipliers_eq @ [1, 2] == pytest.approx(-3)


def test_an_indefinite_problem_is_only_stationary():
    result = solve_relaxation(Problem([[-1, 0], [0, 1]], [1, 0], [[2, 1]], [7]))
    assert result.status == "stationary" and "not a bound" in result.message
    assert result.x == pytest.approx([3.5, 0])


def test_convexity_is_judged_along_the_equalities():
    saddle = [[2, 0], [0, -1]]
    assert solve_relaxation(Problem(saddle, [-1, 0], A_eq=[[1, -1]], b_eq=[0])).proved_global


def test_a_large_square_does_not_hide_a_small_negative_one():
    assert not solve_relaxation(Problem(np.diag([1e12, -1e-6]), [0, 0], upper=1)).is_convex


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (Problem(None, [1], [[1]], [-1]), "infeasible"),
        (Problem([[1, -1], [-1, 1]], [-1, 0]), "unbounded"),
        (Problem([[1, -2], [-2, 1]], [5, 5]), "unbounded"),
        (Problem(None, [], constant=3), "global"),
    ],
)
def test_statuses(problem, status):
    assert solve_relaxation(problem).status == status


def test_residuals_expose_a_point_that_is_not_stationary():
    problem, x = Problem(np.eye(2), [-4, -6], [[1, 1]], [2]), np.array([1.5, 1.0])
    constraints = Constraints.of(problem)
    residuals = residuals_at(problem, constraints, x, multipliers_at(problem, constraints, x))
    assert min(residuals.values()) > 0.01


def test_a_model_past_the_limit_is_refused():
    with pytest.raises(InputError, match="at most 1,000"):
        solve_relaxation(Problem(None, np.zeros(1001)))


@settings(max_examples=40)
@given(problems(signed_rows=True))
def test_multipliers_cancel_the_gradient_and_a_global_value_bounds_the_integer_one(problem):
    result, best = solve_relaxation(problem), optimum(problem)
    if result.status == "infeasible":
        assert best is None
        return
    assert result.status in ("global", "stationary")
    sign = -1 if problem.maximize else 1
    pull = problem.A_ub.T @ result.multipliers_ub + problem.A_eq.T @ result.multipliers_eq
    pull += result.multipliers_upper - result.multipliers_lower
    assert sign * (2 * problem.Q @ result.x + problem.c) == pytest.approx(-pull, abs=1e-5)
    if result.proved_global and best is not None:
        assert sign * result.objective <= sign * best + 1e-7
