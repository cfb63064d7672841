import numpy as np
import pytest
from hypothesis import given, settings

from iqp_core import InputError, Problem, necessary_conditions
from tests.support.brute_force import optimum
from tests.support.strategies import problems


def test_theorem_5_4_holds_for_a_variable_that_is_needed():
    # x2 alone matches x1 alone, yet the optimum is (2, 0).
    first, _ = necessary_conditions(Problem(np.diag([-1, 0]), [0, -1], [[1, 1]], [2]))
    assert first.holds and first.witness[0] == 0 and first.message.startswith("Theorem 5.4")


def test_theorem_4_1_fails_where_every_optimum_uses_the_variable():
    first, second = necessary_conditions(Problem([[0, 1], [1, 0]], [-3, -1], [[1, 1]], [2]))
    assert (first.holds, second.holds) == (False, True)
    assert first.message == "Theorem 4.1 fails for x1: every optimum uses it."


def test_it_says_nothing_when_the_unit_vector_is_infeasible():
    first, _ = necessary_conditions(Problem(None, [-9, -1], [[3, 1]], [2]))
    assert (first.applies, first.holds) == (False, None)


def test_no_time_leaves_it_undecided():
    [only] = necessary_conditions(Problem(None, [-1], [[1]], [2]), time_limit=0)
    assert only.applies and only.holds is None
    with pytest.raises(InputError):
        necessary_conditions(Problem(None, [-1]), time_limit=-1)


@settings(max_examples=40)
@given(problems(equalities=False))
def test_against_enumeration(problem):
    for k, condition in enumerate(necessary_conditions(problem, None)):
        if condition.applies:
            alone = problem.Q[k, k] + problem.c[k]
            without = optimum(problem.restricted(np.delete(np.arange(problem.n), k)))
            assert condition.holds == (without <= alone)
            assert optimum(problem) <= alone  # Corollary 4.1
