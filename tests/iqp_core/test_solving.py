"""One contract for every back end and rule set."""

from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given, settings

from iqp_core import (
    PAPER_EXAMPLES,
    RULE_SETS,
    SOLVERS,
    InputError,
    Problem,
    choose_solver,
    generate,
    solve,
)
from tests.support.brute_force import optimum
from tests.support.strategies import problems

INSTALLED = [name for name in SOLVERS if name != "gurobi" or find_spec("gurobipy")]


@pytest.mark.parametrize("rules", RULE_SETS)
@settings(max_examples=60)
@given(problems() | problems(signed_rows=True) | problems(fractional=True))
def test_auto_matches_brute_force(rules, problem):
    solution = solve(problem, rules)
    assert solution.objective == optimum(problem)
    if solution.x is None:
        assert solution.status == "infeasible"
    else:
        assert (solution.status, solution.gap) == ("optimal", 0)
        assert problem.is_feasible(solution.x)


@settings(max_examples=30)
@given(problems(separable=True))
def test_all_solvers_agree(problem):
    assert {solve(problem, "none", solver).objective for solver in INSTALLED} == {optimum(problem)}


@pytest.mark.parametrize("solver", INSTALLED)
@pytest.mark.parametrize("rules", RULE_SETS)
def test_the_papers_examples(solver, rules):
    for name, expected in {"4.1": -636, "4.2": -6006, "5.1": -150.5, "5.2": -264}.items():
        problem = PAPER_EXAMPLES[name].problem
        if solver == "highs" and not problem.is_separable:
            with pytest.raises(InputError, match="separable"):
                solve(problem, rules, solver)
        else:
            assert solve(problem, rules, solver).objective == expected


@pytest.mark.parametrize("solver", INSTALLED)
@pytest.mark.parametrize(
    "problem, status, bound",
    [
        (Problem(None, [-1, -1], [[1, 0]], [3]), "unbounded", -np.inf),
        (Problem(None, [1, 1], [[1, 0]], [3], maximize=True), "unbounded", np.inf),
        (Problem(None, [1, 1], A_eq=[[2, 4]], b_eq=[5]), "infeasible", np.inf),
        (Problem(None, [1], lower=0.2, upper=0.8), "infeasible", np.inf),
        (Problem(None, [], np.zeros((1, 0)), [-1]), "infeasible", np.inf),
        (Problem(None, [], constant=2, maximize=True), "optimal", 2),
        (Problem(None, [-3, -2], [[2, 1]], [1e9]), "optimal", -2e9),
    ],
)
def test_statuses(solver, problem, status, bound):
    solution = solve(problem, solver=solver, time_limit=60)
    assert (solution.status, solution.bound) == (status, bound)


def test_a_stopped_maximisation_reports_an_upper_bound():
    hard = generate("general", 100, 60)
    problem = Problem(-hard.Q, -hard.c, hard.A_ub, hard.b_ub, constant=5, maximize=True)
    stopped = solve(problem, time_limit=0)
    assert stopped.status == "time_limit" and stopped.gap > 0
    assert stopped.objective <= solve(problem).objective <= stopped.bound


def test_auto_follows_the_shape():
    n = 60
    ring = np.eye(n) + np.roll(np.eye(n), 1, axis=1)
    assert choose_solver(generate("general", n, 60, equalities=1)) == "native"
    assert choose_solver(Problem(-np.ones((n, n)), np.ones(n), np.ones(n), 9, upper=1)) == "native"
    assert choose_solver(Problem(None, [1, 1], [[1, -1]], [0])) == "scip"
    assert choose_solver(Problem(None, -np.ones(n), ring, np.ones(n))) == "scip"
    assert choose_solver(Problem(ring - np.eye(n), -np.ones(n), upper=1)) == "native"
    assert choose_solver(Problem(np.eye(n) + 1, -np.ones(n), np.ones(n), 99)) == "native"


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"solver": "nativ"}, "Did you mean 'native'"),
        ({"rules": "strng"}, "Did you mean 'strong'"),
        ({"time_limit": -1}, "give seconds"),
        ({"time_limit": float("nan")}, "give seconds"),
        ({"threads": 0}, "whole number"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(generate(), **arguments)
