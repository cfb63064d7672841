"""The rules of `strong` and `probing`: where each fires, and the traps."""

import itertools

import numpy as np
import pytest

from iqp_core import PAPER_EXAMPLES, Problem, generate, reduce, solve, verify
from tests.support.brute_force import optimum


def checked(problem, rules="strong"):
    reduction = reduce(problem, rules)
    verify(problem, reduction.certificate)
    assert optimum(reduction.problem) == optimum(problem)
    return reduction


def steps_of(reduction, rule):
    return [step for step in reduction.certificate.steps if step["rule"] == rule]


def test_exchange_keeps_the_signs_that_the_paper_drops():
    problem = Problem([[0, -5, -5], [-5, -5, -5], [-5, -5, 0]], [0, 0, -1], [[2, 2, 1]], [6])
    assert 0 not in reduce(problem, "paper").removed
    assert steps_of(checked(problem), "exchange")[0]["variable"] == 0


def test_a_mixture_works_where_each_move_alone_fails():
    # Beside x4, x2 is the better replacement for x1. Beside x5, x3 is.
    Q = np.zeros((5, 5))
    Q[1, 3] = Q[2, 4] = -3
    Q[1, 4] = Q[2, 3] = 2
    A = [[1, 1, 1, 0, 0], [0, 0, 0, 1, 1]]
    problem = Problem(Q + Q.T, [-1, -1, -1, -1, -1], A, [1, 2])
    step = steps_of(checked(problem), "exchange")[0]
    assert step["variable"] == 0 and len(step["cases"][0]["moves"]) == 2


def test_threshold_tightens_a_bound():
    reduction = checked(Problem(None, [-2, -7], [[1, 3]], [20]))
    assert reduction.problem.upper.tolist() == [2, np.inf]
    assert reduction.explanations()[0].startswith("x1 is at most 2 by an exchange")


def test_a_tie_never_tightens_a_bound():
    # 3 × x1 and 2 × x2 tie, so x1 ≤ 2 and x2 ≤ 1 are each harmless, but not together.
    problem = Problem(None, [-2, -3], A_eq=[[2, 3]], b_eq=[13])
    assert checked(problem).certificate.upper == []


def test_twins_do_not_remove_each_other():
    assert len(checked(Problem(None, [-1, -1], [[2, 2]], [5])).removed) == 1


@pytest.mark.parametrize(("upper", "removed"), [(1, []), (2, [0]), (np.inf, [0])])
def test_a_partner_is_not_raised_past_its_bound(upper, removed):
    problem = Problem(None, [-1, -2], [[1, 1]], [2], upper=[np.inf, upper])
    assert checked(problem).removed.tolist() == removed


def test_binary_variables_swap_when_a_row_keeps_them_apart():
    problem = Problem(None, [-1, -2, -1], [[1, 1, 0], [1, 1, 2]], [1, 3], upper=1)
    assert checked(problem).removed.tolist() == [0]


def test_companions_remove_what_no_move_on_one_variable_can():
    problem = PAPER_EXAMPLES["4.2"].problem
    reduction = reduce(problem)
    assert reduction.problem.names == ("x5",)
    assert any("within" in step["cases"][-1] for step in steps_of(reduction, "companions"))
    verify(problem, reduction.certificate)


def test_a_tied_bound_of_zero_is_respected_when_the_lower_bound_is_negative():
    for c in itertools.product([-2, -1, 0, 1], repeat=3):
        checked(Problem(None, c, [[1, 1, 2]], [3], lower=[-1, 0, 0]), "probing")


def test_a_long_knapsack_loses_items_that_no_bundle_dominates():
    rng = np.random.default_rng(0)
    weights = rng.integers(40, 400, 120)
    problem = Problem(
        None, weights + rng.integers(0, 9, 120) - 20, [weights], [30_011], maximize=True
    )
    reduction = reduce(problem)
    assert reduction.removed_by["knapsack"] > 0
    verify(problem, reduction.certificate)
    best = np.zeros(30_012)
    for room in range(40, len(best)):
        fits = weights <= room
        best[room] = (best[room - weights[fits]] + problem.c[fits]).max(initial=0)
    assert solve(reduction.problem, "none").objective == best[-1]


def test_probing_removes_what_exchanges_cannot():
    problem = generate("general", 30, 5)
    reduction = reduce(problem, "probing")
    assert reduction.removed_by["probing"] > 10
    assert solve(reduction.problem, "none").objective == solve(problem, "none").objective
    verify(problem, reduction.certificate)


def test_probing_keeps_every_tied_optimum():
    problem = Problem([[-1, 1], [1, -1]], [0, 0], [[2, 1], [1, 2]], [6, 6])
    assert checked(problem, "probing").removed_by["probing"] == 0


def test_probing_is_sound_with_a_poor_incumbent(monkeypatch):
    monkeypatch.setattr("iqp_core.rules.probing.probing.best_packing", lambda p, _: np.eye(p.n)[0])
    for replicate in range(10):
        checked(generate("general", 5, 2, capacity=2, replicate=replicate), "probing")


@pytest.mark.parametrize("rules", ["paper", "strong", "probing"])
def test_an_unbounded_problem_stays_unbounded(rules):
    # Each variable can be traded for the other at a gain, for ever.
    problem = Problem(None, [-1, -2, 1], [[0, 0, 1]], [3])
    reduction = reduce(problem, rules)
    verify(problem, reduction.certificate)
    assert reduction.problem.c.tolist() in ([-1], [-2])
    assert reduction.problem.upper.tolist() == [np.inf]


def test_a_covering_problem_reduces_without_finite_bounds():
    problem = Problem(None, [5, 2], [[-2, -1]], [-7])
    reduction = reduce(problem)
    verify(problem, reduction.certificate)
    assert reduction.removed.tolist() == [0]


def test_huge_ranges_take_few_cases():
    problem = generate("separable", 12, 2, capacity=1e9)
    reduction = reduce(problem, "probing")
    verify(problem, reduction.certificate)
    assert len(reduction.removed) >= 8
