"""Mid-size models with rows of any sign, judged by SCIP and Gurobi, and the annealer on its own."""

import itertools

import numpy as np
import pytest
from hypothesis import given

from iqp_core import Problem, find_incumbent, generate, solve
from iqp_core.heuristics import wedelin
from iqp_core.heuristics.annealer import Annealer
from iqp_core.incumbent import Incumbent
from tests.support.brute_force import optimum
from tests.support.model_files import needs_gurobi
from tests.support.strategies import any_problem


def mixed(kind, seed):
    random = np.random.default_rng(seed)
    n, m, upper = {"binary": (26, 4, 1), "integer": (11, 3, 4), "convex": (12, 4, 6)}.get(
        kind, (30, 110, 1)
    )
    Q = random.integers(-9, 10, (n, n)) * (random.random((n, n)) < 0.25)
    Q = Q.T @ Q if kind == "convex" else Q
    A = random.integers(-9, 10, (m, n)) * (random.random((m, n)) < (0.07 if m > 99 else 0.7))
    A_eq, lower = random.integers(-2, 3, (seed % 3, n)), -(upper // 2)
    x = lower + random.integers(0, upper + 1, n)
    rows = A, A @ x + random.integers(0, 9, m), A_eq, A_eq @ x
    return Problem(Q, random.integers(-30, 31, n), *rows, lower, lower + upper)


@pytest.mark.parametrize("judge", ["scip", pytest.param("gurobi", marks=needs_gurobi)])
@pytest.mark.parametrize("kind", ["binary", "integer", "convex", "many sparse rows"])
@pytest.mark.parametrize("seed", range(3))
def test_the_native_solver_agrees(judge, kind, seed):
    ours, theirs = (solve(mixed(kind, seed), "none", solver, 60) for solver in ("native", judge))
    assert ours.status == theirs.status == "optimal" and ours.objective == theirs.objective


@pytest.mark.parametrize("family", ["qkp", "qubo", "general"])
def test_a_row_that_the_optimum_meets_changes_nothing(family):
    problem = generate(family, 50)
    alone, row = solve(problem), np.random.default_rng(0).integers(-5, 6, 50)
    A, b = np.vstack((problem.A_ub, row)), np.append(problem.b_ub, max(row @ alone.x, 0))
    wider = Problem(problem.Q, problem.c, A, b, upper=problem.upper, maximize=problem.maximize)
    solution = solve(wider)
    assert (solution.status, solution.objective, solution.solver) == (
        "optimal",
        alone.objective,
        "native",
    )
    assert wider.is_feasible(find_incumbent(wider))


def annealed(problem, work):
    Annealer(best := Incumbent(problem)).advance(work)
    return None if best.x is None else problem.objective(best.x)


@given(any_problem().map(Problem.as_minimization))
def test_the_annealer_never_beats_enumeration(problem):
    if (problem.lower <= problem.upper).all() and (found := annealed(problem, 1e6)) is not None:
        assert found >= optimum(problem)


@pytest.mark.parametrize("seed", range(3))
def test_the_annealer_solves_a_small_quadratic_assignment(seed):
    flow, distance = np.random.default_rng(seed).integers(0, 10, (2, 7, 7))
    A = np.vstack((np.kron(np.eye(7), np.ones(7)), np.kron(np.ones(7), np.eye(7))))
    problem = Problem(np.kron(flow, distance), np.zeros(49), A_eq=A, b_eq=np.ones(14), upper=1)
    costs = ((flow * distance[np.ix_(p, p)]).sum() for p in itertools.permutations(range(7)))
    assert annealed(problem, 5e7) == min(costs)


def test_the_annealer_leaves_a_given_point_where_only_products_cost():
    flow, distance = np.random.default_rng(0).integers(1, 10, (2, 7, 7)) * (1 - np.eye(7))
    A = np.vstack((np.kron(np.eye(7), np.ones(7)), np.kron(np.ones(7), np.eye(7))))
    problem = Problem(np.kron(flow, distance), np.zeros(49), A_eq=A, b_eq=np.ones(14), upper=1)
    (best := Incumbent(problem)).offer(np.eye(7, dtype=int).ravel())
    Annealer(best).advance(2e7)
    assert best.value == annealed(problem, 5e7)


def test_wedelins_heuristic_finds_a_planted_set_partition():
    random = np.random.default_rng(0)
    planted = list(random.permutation(200).reshape(25, 8))
    columns = planted + [random.choice(200, 8, replace=False) for _ in range(200)]
    A = np.array([np.isin(np.arange(200), column) for column in columns]).T
    c = random.integers(60, 100, 225) - 20 * (np.arange(225) < 25)
    problem = Problem(None, c, A_eq=A, b_eq=np.ones(200), upper=1)
    annealer = Annealer(Incumbent(problem))
    annealer.advance(1)
    list(annealer._partition(wedelin.partitioning_rows(annealer._land)))
    assert np.flatnonzero(annealer._walk.x).tolist() == list(range(25))
