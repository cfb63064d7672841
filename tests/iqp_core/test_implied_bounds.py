import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from iqp_core import Problem, generate
from iqp_core.forms.implied_bounds import implied_bounds
from tests.support.brute_force import feasible_points
from tests.support.strategies import problems


@given(st.one_of(problems(signed_rows=True), problems(signed_rows=True, fractional=True)))
def test_no_feasible_point_is_cut_off(problem):
    lower, upper = implied_bounds(problem)
    points = feasible_points(problem)
    assert (lower <= points).all() and (points <= upper).all()


def test_knapsack_rows_give_the_textbook_bound():
    problem = generate("general", 40, 5)
    expected = (problem.b_ub[:, None] // problem.A_ub).min(axis=0)
    assert implied_bounds(problem)[1].tolist() == expected.tolist()


def test_a_decimal_row_keeps_its_last_point():
    assert implied_bounds(Problem(None, [1], [[0.1]], [0.3]))[1].tolist() == [3]


def test_bounds_pass_along_a_chain_of_rows():
    problem = Problem(None, [0, 0, 0], [[1, -2, 0], [0, 1, 0]], [1, 3], [[-1, 0, 1]], [4])
    lower, upper = implied_bounds(problem)
    assert (lower.tolist(), upper.tolist()) == ([0, 0, 4], [7, 3, 11])


def test_variables_that_only_bound_each_other_stay_unbounded():
    assert implied_bounds(Problem(None, [0, 0], [[1, -1]], [3]))[1].tolist() == [math.inf] * 2


def test_an_impossible_row_crosses_the_bounds():
    lower, upper = implied_bounds(Problem(None, [0, 0], [[1, 1]], [-1]))
    assert np.any(lower > upper)
