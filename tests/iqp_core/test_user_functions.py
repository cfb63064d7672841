"""A user's own rules and solvers in `reduce` and `solve`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqp_core import Answer, InputError, OwnCodeError, Problem, SolverError, reduce, solve
from tests.support.brute_force import feasible_points, optimum
from tests.support.strategies import problems

SMALL = Problem([[1, -2], [-2, 1]], [-1, -1], [[1, 1]], [4], constant=3)


@given(problems(), st.data())
def test_fixing_at_any_value_keeps_exactly_the_points_that_have_it(problem, data):
    points = feasible_points(problem)
    if not len(points) or not problem.n:
        return
    chosen = points[data.draw(st.integers(0, len(points) - 1))]
    fixed = {j: chosen[j] for j in data.draw(st.sets(st.integers(0, problem.n - 1)))}
    left = [x for x in points if all(x[j] == value for j, value in fixed.items())]
    best = (max if problem.maximize else min)(map(problem.objective, left))
    reduction = reduce(problem, [lambda _: fixed, "strong"])
    assert optimum(reduction.problem) == best
    x = reduction.restore(solve(reduction.problem, "none").x)
    assert problem.is_feasible(x) and problem.objective(x) == best


@pytest.mark.parametrize("result", [None, [2], [-1], [0.5], {0: 0.5}, {0: -1}, "0"])
def test_what_a_rule_must_not_return(result):
    with pytest.raises(OwnCodeError):
        reduce(SMALL, lambda problem: result)


def test_an_own_rule_has_no_certificate():
    with pytest.raises(InputError, match="has no certificate"):
        _ = reduce(SMALL, lambda problem: [0]).certificate


@pytest.mark.parametrize(
    "answer, status",
    [
        (Answer([2, 2]), "unproved"),
        (Answer([2, 2], -20), "unproved"),
        (Answer([2, 2 - 1e-9], -9.4), "optimal"),
        (Answer(None), "unproved"),
    ],
)
def test_only_a_bound_makes_a_proof(answer, status):
    solution = solve(SMALL, "none", lambda problem, time_limit: answer)
    assert solution.status == status
    assert solution.objective == (None if answer.x is None else optimum(SMALL))


@pytest.mark.parametrize(
    "answer",
    [Answer([4, 4]), Answer([0.5, 0]), Answer([2]), Answer([2, 2], 0), Answer(None, math.inf)],
)
def test_a_wrong_answer_is_refused(answer):
    with pytest.raises(SolverError):
        solve(SMALL, "none", lambda problem, time_limit: answer)


def test_own_functions_see_a_minimisation():
    problem = Problem(None, [2, -1], upper=1, maximize=True)

    def greedy(p, time_limit):
        return Answer(p.c < 0, np.minimum(p.c, 0).sum())

    solution = solve(problem, lambda p: np.flatnonzero(p.c > 0), greedy)
    assert (solution.status, solution.objective, solution.x.tolist()) == ("optimal", 2, [1, 0])
