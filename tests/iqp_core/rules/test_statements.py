"""Each statement of the paper: a case where it removes x1, and a near miss where it must not."""

import numpy as np
import pytest

from iqp_core import Problem, reduce, verify
from tests.support.brute_force import optimum

D = np.diag
PAIR, TRIO = ([[5, 2]], [10]), ([[5, 2, 3]], [10])
COVERING = [[3, 1], [-1, -1]], [6, -1]

# statement: Q, c, (A, b), the bundle. Each holds with equality, so c_1 − 1 is a near miss.
CASES = {
    "Theorem 3.2": ([[1, 1, 0], [1, 0, 0], [0, 0, 1]], [-7, -3, -10], TRIO, "1 × x2 + 1 × x3"),
    "Corollary 3.1": ([[0, 1, 1], [1, 0, 0], [1, 0, 0]], [-7, -3, -4], TRIO, "1 × x2 + 1 × x3"),
    "Corollary 3.2": (
        [[-4, 1, 1], [1, -1, -1], [1, -1, -1]],
        [-7, -3, -4],
        TRIO,
        "1 × x2 + 1 × x3",
    ),
    "Theorem 4.2": ([[0, 1], [1, 0]], [2, 2], COVERING, "1 × x2"),
    "Corollary 4.2": ([[1, -1], [-1, -1]], [4, -1], ([[1, 2]], [4]), "0"),
    "Corollary 4.3": ([[0, 1], [1, 0]], [-4, -2], PAIR, "2 × x2"),
    "Corollary 4.4": ([[4, 1], [1, 1]], [-4, -8], ([[7, 2]], [7]), "2 × x2"),
    "Corollary 4.5": ([[0, 1], [1, -1]], [-4, -2], PAIR, "2 × x2"),
    "Corollary 4.6": (
        [[-4, 1, 0], [1, -1, 0], [0, 0, 0]],
        [-4, -2, -9],
        ([[5, 2, 6]], [10]),
        "2 × x2",
    ),
    "Corollary 4.7": ([[-4, 1], [1, -1]], [-4, -2], PAIR, "2 × x2"),
    "Theorem 5.1": (D([1, 0, 1]), [-7, -3, -10], TRIO, "1 × x2 + 1 × x3"),
    "Theorem 5.2": (D([0, 0, 0]), [-7, -3, -4], TRIO, "1 × x2 + 1 × x3"),
    "Theorem 5.3": (D([-2, -1, -1]), [-7, -3, -4], TRIO, "1 × x2 + 1 × x3"),
    "Theorem 5.5": (D([0, 0]), [2, 2], COVERING, "1 × x2"),
    "Corollary 5.1": (D([0, -1]), [0, -1], ([[1, 2]], [4]), "0"),
    "Corollary 5.2 (first)": (D([4, 1]), [-4, -8], ([[7, 2]], [7]), "2 × x2"),
    "Corollary 5.2 (second)": (D([0, -1]), [-4, -2], PAIR, "2 × x2"),
    "Corollary 5.3": (D([-4, -1]), [-4, -2], PAIR, "2 × x2"),
}


@pytest.mark.parametrize("statement", CASES)
def test_fires(statement):
    Q, c, rows, bundle = CASES[statement]
    problem = Problem(Q, c, *rows)
    reduction = reduce(problem, "paper")
    sentence = reduction.explanations()[0]
    assert sentence.startswith(f"x1 is removed by {statement}:")
    assert sorted(sentence.split("l = ")[1].split(" is ")[0].rstrip(")").split(" + ")) == sorted(
        bundle.split(" + ")
    )
    assert optimum(reduction.problem) == optimum(problem)
    verify(problem, reduction.certificate)


@pytest.mark.parametrize("miss", [1, 1e-14])
@pytest.mark.parametrize("statement", CASES)
def test_near_miss_on_cost(statement, miss):
    Q, c, rows, _ = CASES[statement]
    assert 0 not in reduce(Problem(Q, [c[0] - miss, *c[1:]], *rows), "paper").removed


@pytest.mark.parametrize("statement", ["Corollary 3.2", "Corollary 4.7", "Corollary 5.3"])
def test_near_miss_on_squares(statement):
    Q, c, rows, _ = CASES[statement]
    Q = np.array(Q, dtype=float)
    Q[0, 0] -= 1e-14
    assert 0 not in reduce(Problem(Q, c, *rows), "paper").removed


@pytest.mark.parametrize(("row", "removed"), [([5, 2, 3], [0]), ([5, 2, 2], []), ([5, 2, 4], [])])
def test_theorem_3_1_needs_an_exact_match_on_equality_rows(row, removed):
    problem = Problem(None, [-7, -3, -4], *TRIO, A_eq=[row], b_eq=[5])
    assert [j for j in reduce(problem, "paper").removed if j == 0] == removed


def test_a_bundle_is_found_with_several_rows():
    problem = Problem(None, [-7, -3, -4], [[5, 2, 3], [5, 4, 1]], [10, 10])
    assert reduce(problem, "paper").removed_by["bundle"] == 1


def test_decimal_columns_match_exactly():
    problem = Problem(None, [-7, -3, -4], A_eq=[[0.3, 0.1, 0.2]], b_eq=[0.6])
    assert 0.1 + 0.2 != 0.3 and 0 in reduce(problem, "paper").removed


COUNTEREXAMPLES = {
    "Theorem 3.1 with ≤ on equality rows": (
        Problem(None, [-1, -1], A_eq=[[3, 2]], b_eq=[3]),
        -1,
        None,
    ),
    "Theorem 3.2 with l merely feasible": (Problem(D([0, -2]), [-1, -1], [[1, 4]], [4]), -4, -3),
    "Theorem 4.2 without 2 and l": (Problem([[0, -1], [-1, 0]], [3, -6], [[1, 1]], [9]), -64, -54),
    "Corollary 4.3": (Problem(D([1, -1]), [-2, 2], [[1, 3]], [3]), -1, 0),
    "Corollary 5.2 without the floor": (Problem(D([0, -1]), [-2, -4], [[2, 4]], [7]), -7, -5),
}


@pytest.mark.parametrize("rules", ["paper", "strong", "probing"])
@pytest.mark.parametrize("printed_form", COUNTEREXAMPLES)
def test_counterexample(printed_form, rules):
    problem, best, without_x1 = COUNTEREXAMPLES[printed_form]
    assert (optimum(problem), optimum(problem.restricted([1]))) == (best, without_x1)
    assert 0 not in reduce(problem, rules).removed
