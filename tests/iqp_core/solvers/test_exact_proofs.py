"""`optimal` means proved, however large one cost is beside the others."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import Problem, SolverError, solve, solving
from iqp_core.solve_state import SolveState
from iqp_core.standing import Standing
from tests.support.brute_force import feasible_points


def assignment(size, seed, cost=0.0, tied=False):
    """A quadratic assignment with costs in (0, 1), and one more binary, which may be in a row."""
    n = size * size
    Q = np.zeros((n + 1, n + 1))
    Q[:n, :n] = np.random.default_rng(seed).random((n, n))
    ones, eye = np.ones(size), np.eye(size)
    rows = np.pad(np.vstack((np.kron(eye, ones), np.kron(ones, eye))), ((0, 0), (0, 1)))
    limit = ([np.ones(n + 1)], [size + 1]) if tied else (None, None)
    c = np.append(np.zeros(n), cost)
    return Problem(Q, c, *limit, rows, np.ones(2 * size), upper=np.ones(n + 1))


@pytest.mark.parametrize("tied", [False, True])
def test_a_second_opinion_that_cannot_see_the_small_costs_proves_nothing(tied, monkeypatch):
    monkeypatch.setattr(solving, "_PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(solving, "_GLANCE", 5)
    problem = assignment(11, 0, -1e13, tied)
    solution, alone = solve(problem, time_limit=3), assignment(11, 0)
    assert solution.solver == "native" and solution.bound <= solution.objective
    if solution.status == "optimal":
        assert alone.objective(solution.x) == solve(alone).objective


@pytest.mark.parametrize("cost", [-1e7, -1e13, 1e13])
@pytest.mark.parametrize("tied", [False, True])
def test_a_general_solver_is_right_beside_a_dominant_cost(cost, tied):
    problem = assignment(3, 1, cost, tied)
    best = problem.exact_objective(solve(problem, "none", "native").x)
    solution = solve(problem, "none", "scip")
    assert solution.status == "optimal" and problem.exact_objective(solution.x) == best


def test_a_general_solver_refuses_what_it_cannot_resolve():
    with pytest.raises(SolverError, match="exact check"):
        solve(assignment(5, 1, -1e13, tied=True), "none", "scip")


def test_the_native_search_takes_over_where_scip_went_first_and_cannot_resolve(monkeypatch):
    monkeypatch.setattr("iqp_core.solving.choose_solver", lambda problem: "scip")
    problem = assignment(5, 1, -1e13, tied=True)
    solution, exact = solve(problem, "none"), solve(problem, "none", "native")
    assert (solution.status, solution.solver) == ("optimal", "native")
    assert problem.exact_objective(solution.x) == problem.exact_objective(exact.x)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(0, 16))
def test_a_consulted_proof_is_exact(seed, decades):
    rng = np.random.default_rng(seed)
    c = rng.integers(-3, 3, 5) * 10.0**decades + rng.random(5)
    problem = Problem(rng.random((5, 5)) - 0.5, c, [rng.integers(1, 3, 5)], [4], upper=[1] * 5)
    state = SolveState(Standing(problem), "auto", 60, 1)
    state.consult("scip", 60)
    solution = state.standing.solution()
    best = min(map(problem.exact_objective, feasible_points(problem)))
    assert solution.status == "optimal" and problem.exact_objective(solution.x) == best
