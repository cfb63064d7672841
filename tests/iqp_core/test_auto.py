"""`rules="auto"`: a first try, and a reduction only if that does not finish."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import Answer, InputError, Problem, SolverError, generate, solve, solve_state, solving
from iqp_core.solvers import backend
from iqp_core.solvers.native import driver, tuning
from iqp_core.standing import Standing
from tests.support.brute_force import optimum
from tests.support.strategies import problems


@pytest.fixture
def reductions(monkeypatch):
    used, reduce = [], solve_state.reduce

    def noting(problem, rules, **options):
        used.append(rules)
        return reduce(problem, rules, **options)

    monkeypatch.setattr(solve_state, "reduce", noting)
    return used


@pytest.fixture(scope="module")
def no_patience():
    """First tries end after one node, and every reduction is taken up."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("_BRIEF_WORK", "_BRIEF_WORK_PER_PAIR", "_WORTH_RESTARTING"):
            patch.setattr(driver, name, 0)
        patch.setattr(tuning, "SHORTEST_SLICE", 1.0)
        patch.setattr(tuning, "OPENING_SCANS", 1)
        patch.setattr(backend, "_BRIEF_SECONDS", 0)
        yield


def test_what_is_solved_at_once_is_not_reduced(reductions):
    assert solve(generate("general", 100, 2)).status == "optimal"
    assert not reductions


def test_ties_over_wide_ranges_are_reduced_away(reductions):
    twins = Problem([[3, 3, -1], [3, 3, -1], [-1, -1, -1]], [-5, -5, 2], [[1, 1, 3]], [10**9])
    assert solve(twins, time_limit=20).objective == solve(twins, "strong").objective
    assert solve(twins, time_limit=20).status == "optimal"


def test_a_users_solver_is_called_once_after_strong(reductions):
    sizes = []

    def mine(problem, time_limit):
        sizes.append(problem.n)
        return Answer(np.zeros(problem.n))

    assert solve(generate("general", 30, 2, correlation=1), solver=mine).status == "unproved"
    assert reductions == ["strong"] and len(sizes) == 1 and sizes[0] < 30


def test_a_solver_may_take_only_what_the_rules_leave():
    problem = Problem(None, [-1, 1], [[1, 0], [1, 1e-40]], [3, 5])
    free = Problem([[0, 1], [1, 0]], [-1, 1], [[1, 0]], [3])
    with pytest.raises(InputError, match="multiplied"):
        solve(free, "none", "native")
    assert solve(free, solver="native").objective == solve(problem).objective == -3


@given(problems() | problems(fractional=True), st.fractions(-3, 3, max_denominator=4))
def test_only_points_below_the_value_to_beat_are_sought(problem, distance):
    if (x := solve(problem, "none").x) is not None:
        outcome = driver.NativeAttempt(
            problem, backend.Goal(problem.exact_objective(x) + distance)
        ).run(math.inf, 1)
        assert outcome.status == ("optimal" if distance > Fraction(0) else "infeasible")
        assert distance <= 0 or problem.objective(outcome.x) == optimum(problem)


@settings(max_examples=200)
@given(problems() | problems(fractional=True), st.booleans())
def test_matches_brute_force_when_the_first_try_fails(no_patience, problem, maximize):
    rows = problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq
    problem = Problem(problem.Q, problem.c, *rows, upper=problem.upper, maximize=maximize)
    solution = solve(problem)
    assert solution.objective == optimum(problem)
    assert solution.status == ("infeasible" if solution.x is None else "optimal")


@settings(max_examples=15)
@given(problems(signed_rows=True))
def test_and_so_with_scip(no_patience, problem):
    assert solve(problem, solver="scip").objective == optimum(problem)


def test_the_first_tries_point_and_bound_outlast_the_reduction():
    problem = generate("general", 200, 20, correlation=1)
    steps = solve_state.SolveState(Standing(problem), "native", 0.0, 1)
    steps.search()
    first = steps.standing.solution()
    steps._until = math.inf
    steps.reduce("strong")
    steps._attempt, steps._until = None, 0.0
    steps.search()
    later = steps.standing.solution()
    assert first.bound <= later.bound <= later.objective <= first.objective


def test_a_proof_that_the_first_tries_point_refutes_is_an_error():
    answers = [Answer([2], -9), Answer([1], -1)]
    steps = solve_state.SolveState(
        Standing(Problem(None, [-1], upper=2)), lambda problem, time_limit: answers.pop(0), 9, 1
    )
    steps.search()
    with pytest.raises(SolverError, match="a bound that a point breaks"):
        steps.search()


def sparse_and_wide():
    random = np.random.default_rng(1)
    Q = np.triu(random.integers(-100, 101, (60, 60)) * (random.random((60, 60)) < 0.06), 1)
    return Problem(Q, 1000 * random.integers(-100, 101, 60), upper=5000)


def test_scip_takes_over_where_its_bound_is_much_better(monkeypatch):
    monkeypatch.setattr(solving, "_PATIENCE_SECONDS", 0.05)
    monkeypatch.setattr(solving, "_GLANCE", 100)
    solution = solve(sparse_and_wide(), time_limit=30)
    assert (solution.status, solution.solver) == ("optimal", "scip")
    assert solve(sparse_and_wide(), solver="native", time_limit=0.2).solver == "native"


def test_the_native_search_goes_on_where_it_is_not(monkeypatch):
    monkeypatch.setattr(solving, "_PATIENCE_SECONDS", 0.01)
    problem = generate("qubo", 70, density=1)
    solution = solve(problem, "none")
    assert (solution.status, solution.solver) == ("optimal", "native")
    assert solution.objective == solve(problem, "none", "native").objective
