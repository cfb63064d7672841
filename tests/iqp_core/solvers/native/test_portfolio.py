"""Models too large to enumerate, on which the methods work together. SCIP is the judge."""

import math
import time

import numpy as np
import pytest

from iqp_core import Problem, generate, solve
from iqp_core.solvers.native import portfolio, tuning
from iqp_core.solvers.native.driver import NativeAttempt
from iqp_core.solvers.native.methods import METHODS


def model(kind, seed):
    random, n = (
        np.random.default_rng(seed),
        {"convex": 8, "integer": 12, "linear": 30}.get(kind, 26),
    )
    Q = random.integers(-9, 10, (n, n)) * (random.random((n, n)) < 0.15)
    c, A = random.integers(-20, 5, n), random.integers(1, 20, (1 + seed % 2, n))
    if kind == "linear":
        weights = random.integers(100, 999, n)
        return Problem(None, -weights - random.integers(0, 9, n), [weights], [5_003])
    if kind == "convex":
        factor = random.integers(-3, 4, (n + 2, n))
        return Problem(factor.T @ factor, 9 * c, A, 3 * A.sum(axis=1))
    if kind == "integer":
        return Problem(Q, c, A, 3 * A.sum(axis=1) // 2, upper=3)
    A_eq = np.ones((int(kind == "equality"), n))
    A, unit = A[: 0 if kind == "no rows" else None], 10 if kind == "fractional" else 1
    rows = A / unit, A.sum(axis=1) // 2 / unit, A_eq, A_eq.sum(axis=1) // 3
    return Problem(Q / unit, c / unit, *rows, upper=1)


@pytest.fixture
def everyone_joins(monkeypatch):
    """No method waits, and they have equal turns."""

    def at_once(method):
        def entry(form, box):
            return (found := method.entry(form, box)) and found._replace(wait=0)

        return method._replace(entry=entry)

    monkeypatch.setattr(portfolio, "METHODS", {name: at_once(m) for name, m in METHODS.items()})
    monkeypatch.setattr(portfolio, "head_start", lambda _: 1.0)
    monkeypatch.setattr(tuning, "WORTH_A_TRIAL", 0)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "kind, joiners",
    [
        ("binary", {"uneven-split", "RLT", "cycles", "semidefinite"}),
        ("equality", {"RLT", "cycles", "semidefinite"}),
        ("fractional", {"RLT", "cycles", "semidefinite"}),
        ("no rows", {"cycles", "semidefinite"}),
        ("integer", {"RLT"}),
        ("convex", {"convex"}),
        ("linear", {"weights"}),
    ],
)
def test_agrees_with_scip_at_every_stop(everyone_joins, kind, joiners, seed):
    problem = model(kind, seed)
    judged, attempt = solve(problem, "none", "scip"), NativeAttempt(problem)
    while (outcome := attempt.run(0.0, 1)).status == "time_limit":
        assert outcome.bound <= judged.objective + 1e-9
    assert problem.is_feasible(outcome.x)
    assert problem.objective(outcome.x) == pytest.approx(judged.objective, abs=1e-9)
    assert joiners <= {contender.name for contender in attempt._portfolio._contenders}


@pytest.mark.parametrize("family, n, options", [("qubo", 60, {"density": 1}), ("qkp", 90, {})])
def test_threads_and_permutations_change_nothing(family, n, options):
    problem = generate(family, n, **options)
    shuffled = problem.restricted(np.random.default_rng(0).permutation(n))
    alone, together = solve(problem, "none"), solve(shuffled, "none", threads=3)
    assert alone.status == together.status == "optimal"
    assert alone.objective == together.objective


def test_a_solve_repeats_node_for_node():
    first, second = (solve(generate("qubo", 50, density=1)) for _ in range(2))
    assert first.nodes == second.nodes and np.array_equal(first.x, second.x)


def test_the_bound_of_a_stopped_search_is_the_best_methods():
    problem = generate("qubo", 100, density=1).as_minimization()
    attempt = NativeAttempt(problem)
    attempt._portfolio.run(lambda: attempt._portfolio.work > 3e8, 1)
    outcome = attempt.run(time.monotonic(), 1)
    # The tree's own bound is several times the optimum.
    assert outcome.bound > 1.1 * problem.objective(outcome.x)


def test_a_tree_near_its_end_is_left_to_finish():
    attempt = NativeAttempt(generate("bounded", 30, 5))
    assert attempt.run(math.inf, 1).status == "optimal"
    assert {contender.name for contender in attempt._portfolio._contenders} <= {
        "tree",
        "cardinality",
    }
