"""`gap`, `start`, `on_progress` and Ctrl-C, with every back end."""

import os
import signal
from itertools import pairwise

import numpy as np
import pytest
from scipy import sparse

from iqp_core import Answer, InputError, InputWarning, Problem, generate, solve
from tests.support.model_files import needs_gurobi

every_solver = pytest.mark.parametrize(
    "solver", ["auto", "native", "scip", "highs", pytest.param("gurobi", marks=needs_gurobi)]
)
# No solver proves it in minutes, and each is within 10% at once.
HARD = generate("mknap", 150, 30)
SMALL = Problem(
    None, [3, 2, 2], [[2, 1, 1], [1, -1, 0]], [2, 0], upper=1, maximize=True, names=["a", "b", "c"]
)


def assert_honest(problem, solution):
    assert problem.is_feasible(solution.x) and problem.objective(solution.x) == solution.objective
    assert (-1) ** problem.maximize * (solution.objective - solution.bound) >= 0


@every_solver
def test_a_solve_ends_within_its_gap(solver):
    solution = solve(HARD, solver=solver, time_limit=60, gap=0.1)
    assert solution.status == "gap_limit" and 0 < solution.gap <= 0.1
    assert_honest(HARD, solution)


@pytest.mark.parametrize("family", ["qkp", "qubo", "general"])
@pytest.mark.parametrize("gap", [0.01, 0.3, 5])
def test_the_bound_at_a_gap_is_valid(family, gap):
    problem = generate(family, 50).as_minimization()
    early, best = solve(problem, gap=gap), solve(problem).objective
    assert early.bound <= best <= early.objective and early.gap <= gap
    assert early.status == "gap_limit" or early.objective == best


@every_solver
def test_a_start_is_never_lost(solver):
    start = solve(HARD, gap=0.05).x
    solution = solve(HARD, solver=solver, time_limit=0, start=start)
    assert (-1) ** HARD.maximize * (solution.objective - HARD.objective(start)) <= 0


@every_solver
@pytest.mark.parametrize("start", [[0, 0, 1], {"b": 1, "c": 1}])
def test_a_solve_from_a_start_is_proved_and_has_values_by_name(solver, start):
    solution = solve(SMALL, solver=solver, start=start)
    assert (solution.status, solution.values) == ("optimal", {"a": 0, "b": 1, "c": 1})


@pytest.mark.parametrize(
    "start, fault",
    [
        ([1, 0, 0], r"row 2 of 2, \+1 a -1 b <= 0, whose left side is 1"),
        ([0, 2, 0], "b is 2, outside its bounds 0 to 1"),
        ([0, 0, 0.5], "c is 0.5, which is not a whole number"),
    ],
)
def test_an_infeasible_start_is_reported_and_the_solve_goes_on(start, fault):
    with pytest.warns(InputWarning, match=fault):
        assert solve(SMALL, start=start).objective == 4


@pytest.mark.parametrize(
    "options",
    [
        {"gap": -1},
        {"gap": np.nan},
        {"gap": "1"},
        {"start": [0]},
        {"start": {"z": 1}},
        {"on_progress": 1},
    ],
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(SMALL, **options)


@every_solver
def test_progress_only_improves_and_can_stop_the_solve(solver):
    seen = []

    def report(progress):
        seen.append(progress)
        return progress.gap < 0.5

    solution = solve(HARD.as_minimization(), solver=solver, time_limit=60, on_progress=report)
    assert solution.status == "interrupted" and solution.gap < 0.5
    assert seen[-1].objective == solution.objective and all(p.method for p in seen)
    for before, after in pairwise(p for p in seen if p.x is not None):
        assert before.seconds <= after.seconds and before.objective >= after.objective


@every_solver
def test_ctrl_c_carries_the_solution_and_the_next_solve_works(solver):
    def press(progress):
        if progress.gap < 0.5:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(HARD, solver=solver, time_limit=60, threads=2, on_progress=press)
    assert caught.value.solution.status == "interrupted" and caught.value.solution.gap < 0.5
    assert_honest(HARD, caught.value.solution)
    assert solve(SMALL, solver=solver).objective == 4


def test_components_share_one_gap_and_report_whole_points():
    part = generate("mknap", 40, 10).as_minimization()
    A, b = sparse.block_diag([part.A_ub] * 3), np.tile(part.b_ub, 3)
    problem, seen = Problem(None, np.tile(part.c, 3), A, b, upper=1), []
    solution = solve(problem, "presolve", time_limit=60, gap=0.1, on_progress=seen.append)
    assert solution.status == "gap_limit" and solution.gap <= 0.1
    for progress in (p for p in seen if p.x is not None):
        assert_honest(problem, progress)


def test_a_users_solver_gets_the_gap_and_start_that_it_asks_for():
    given = []

    def mine(problem, time_limit, gap=0, start=None):
        given.append((gap, start.tolist()))
        return Answer([0, 1, 1], -5)

    solution = solve(SMALL, "none", mine, gap=0.25, start=[0, 0, 1])
    assert given == [(0.25, [0, 0, 1])] and (solution.status, solution.bound) == ("gap_limit", 5)
