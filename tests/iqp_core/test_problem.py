import copy
import dataclasses
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from iqp_core import InputError, Problem

Q, c = [[1, 2], [2, -3]], [1, -1]


def test_an_asymmetric_q_is_the_same_quadratic_form():
    problem = Problem([[1, 4], [0, -3]], c)
    assert problem == Problem(Q, c)
    assert problem.objective([2, 1]) == 4 + 8 - 3 + 2 - 1


def test_it_cannot_be_changed_and_does_not_share_the_callers_arrays():
    costs = np.array([1.0, -1.0])
    problem = Problem(Q, costs)
    costs[0] = 7
    assert problem.c[0] == 1
    for each in (problem, copy.deepcopy(problem), problem.restricted([0])):
        with pytest.raises(ValueError, match="read-only"):
            each.Q[0, 0] = 5
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.constant = 5


def test_sparse_matrices_column_vectors_and_a_bare_row_are_accepted():
    expected = Problem(Q, c, [[1, 2]], [5])
    assert Problem(sparse.csr_array(Q), [[1], [-1]], sparse.coo_matrix([[1, 2]]), 5) == expected
    assert Problem(np.asfortranarray(Q), c, [1, 2], 5) == expected


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"Q": [[1, np.nan], [0, 0]]}, r"Q\[0, 1\] is nan"),
        ({"c": [1, np.inf]}, r"c\[1\] is inf"),
        ({"c": [1, 2, 3]}, r"Q has shape \(2, 2\), but c has 3"),
        ({"c": ["1", "2"]}, "real numbers"),
        ({"c": [1j, 2]}, "real numbers"),
        ({"Q": [[1, 2], [3]]}, "rectangular"),
        ({"A_ub": [[1, 1]]}, "give both or neither"),
        ({"A_eq": [[1, 1, 1]], "b_eq": [1]}, r"A_eq has shape \(1, 3\)"),
        ({"upper": [1, np.nan]}, r"upper\[1\] is nan"),
        ({"lower": np.inf}, r"lower\[0\] is inf"),
        ({"lower": [0, 0, 0]}, "one per variable"),
        ({"names": ["a", "a"]}, "used twice"),
        ({"maximize": "no"}, "True or False"),
        ({"Q": None, "c": np.zeros(5_000_001)}, "the limit is 5,000,000"),
    ],
)
def test_bad_data_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        Problem(**({"Q": Q, "c": c} | changes))


def test_bounds_are_rounded_inward():
    problem = Problem(Q, c, lower=[-1.5, 0.2], upper=2.9)
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-1, 1], [2, 2])


@pytest.mark.parametrize(
    "row, right_side, x, holds",
    [
        ([0.1, 0], 0.3, [3, 0], True),
        ([5 / 3, 0], 5, [3, 0], True),
        ([0.1, -0.3], 0, [3, 1], True),
        ([1.000000000001, 0], 1, [1, 0], False),
        ([1, 1], 1e15, [10**15, 1], False),
        ([1, 1], 2, [0.5, 0], False),
    ],
)
def test_rows_hold_as_written_and_no_further(row, right_side, x, holds):
    assert Problem(Q, c, [row], [right_side]).is_feasible(x) is holds
    assert Problem(Q, c, A_eq=[row], b_eq=[right_side]).is_feasible(x) is holds


def test_the_objective_survives_cancellation():
    problem = Problem([[1, -1], [-1, 1]], [0.1, -0.1])
    assert problem.exact_objective([10**9 + 1, 10**9]) == Fraction(11, 10)
    assert problem.objective([10**9 + 1, 10**9]) == 1.1


def test_the_fingerprint_follows_content_and_not_names():
    problem = Problem(Q, [0.0, 1], [[1, 1]], [2])
    assert Problem(Q, [-0.0, 1], [[1, 1]], [2], names=["a", "b"]) == problem
    assert Problem(Q, [0, 1], A_eq=[[1, 1]], b_eq=[2]) != problem
    assert Problem(Q, [0, 1], [[1, 1]], [2], maximize=True) != problem
    assert Problem(Q, [0, 1], [[1, 1]], [2], upper=9) != problem
