"""SCIP, HiGHS and Gurobi against enumeration, and on numbers that defeat their tolerances."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import InputError, Problem, SolverError, check_solver, generate, solve
from tests.support.brute_force import optimum
from tests.support.model_files import needs_gurobi
from tests.support.strategies import problems

GENERAL = ["scip", pytest.param("gurobi", marks=needs_gurobi)]
every_solver = pytest.mark.parametrize("solver", [*GENERAL, "highs"])
general_solvers = pytest.mark.parametrize("solver", GENERAL)


def outcome(problem, solver):
    solution = solve(problem, "none", solver, time_limit=30)
    return solution.objective if solution.status == "optimal" else solution.status


@every_solver
@settings(max_examples=50)
@given(data=st.data(), fractional=st.booleans())
def test_agrees_with_enumeration(solver, data, fractional):
    separable = solver == "highs"
    problem = data.draw(problems(signed_rows=True, separable=separable, fractional=fractional))
    best = optimum(problem)
    expected = "infeasible" if best is None else pytest.approx(best, rel=1e-12, abs=1e-20)
    assert outcome(problem, solver) == expected


@every_solver
@pytest.mark.parametrize("large", ["costs", "inequality", "equality"])
@pytest.mark.parametrize("size", [10**9, 10**13])
def test_large_coefficients_that_differ_in_their_last_digit(solver, large, size):
    random = np.random.default_rng(size)
    points = np.array(list(itertools.product(range(4), repeat=3)))
    for _ in range(3):
        q, c, a = random.integers(-5, 6, (3, 3))
        heavy = size * random.integers(1, 3, 3)
        c, a = (c - heavy, np.abs(a)) if large == "costs" else (c, a + heavy)
        b = a @ random.integers(0, 4, 3)
        kind = "eq" if large == "equality" else "ub"
        feasible = points[points @ a == b if kind == "eq" else points @ a <= b]
        problem = Problem(np.diag(q), c, upper=3, **{f"A_{kind}": [a], f"b_{kind}": [b]})
        assert outcome(problem, solver) == (feasible**2 @ q + feasible @ c).min()


@general_solvers
def test_coefficients_of_every_size_in_rows_that_just_hold(solver):
    random = np.random.default_rng(0)

    def scattered(*shape):
        return random.integers(-5, 10, shape) * 10.0 ** random.integers(-5, 6, shape)

    points = np.array(list(itertools.product(range(4), repeat=3)))
    for _ in range(15):
        A, lower = scattered(2, 3), [random.choice([0, 3]), 0, 0]
        b = A @ np.maximum(lower, random.integers(0, 4, 3))
        problem = Problem(scattered(3, 3), scattered(3), A, b, lower=lower, upper=3)
        values = [problem.objective(x) for x in points if problem.is_feasible(x)]
        assert outcome(problem, solver) == pytest.approx(
            min(values, default="infeasible"), rel=1e-9
        )


LINEAR = {
    "capacity 1e9": (Problem(None, [-3, -5], [[7, 11]], [1e9]), -454545454),
    "bound 1e15": (Problem(None, [-1, -2], [[1, 1]], [1e15]), -2e15),
    "big M": (Problem(None, [-1, 5], [[1, -1e9]], [0], upper=[10, 1]), -5),
    "tiny weight": (Problem(None, [-1, -1e5], [[1e-12, 1]], [1], upper=[1000, 1]), -1e5),
    "huge penalty": (Problem(None, [1e18, -1, -2], [[0, 1, 1]], [1], upper=1), -2),
    "rounding noise": (Problem(None, [1e-17, -1, -2], [[0, 1, 1]], [1], upper=1), -2),
    "free column": (Problem(None, [-1, 1], [[0, 1]], [3]), "unbounded"),
    "long ray": (Problem(None, [-1, 0], A_eq=[[1009, -1013]], b_eq=[1]), "unbounded"),
    "ray, no point": (Problem(None, [-1, 0, 0, 0], A_eq=[[0, 3, 5, 7]], b_eq=[4]), "infeasible"),
    "parity": (Problem(None, [-1, 0], A_eq=[[2, -2]], b_eq=[1]), "infeasible"),
}
QUADRATIC = {
    "convex, free": (Problem([[2, 1], [1, 2]], [-30, -50], lower=-np.inf), -316),
    "convex, bound 1e15": (Problem([[2, 1], [1, 2]], [-30, -50], lower=-1e15, upper=1e15), -316),
    "concave, bound 1e15": (Problem([[-1]], [0], upper=1e15), -1e30),
    "concave, capacity 1e9": (Problem(-np.eye(2), [0, 0], [[4, 5]], [1e9]), -6.25e16),
    "copositive": (Problem([[1, 3], [3, 1]], [-30, -50]), -625),
    "concave ray": (Problem([[-1, 0], [0, 1]], [100, 1], [[0, 1]], [3]), "unbounded"),
    "diagonal ray": (Problem([[1, -2], [-2, 1]], [100, 100]), "unbounded"),
    "flat ray": (Problem([[1, -1], [-1, 1]], [-1, 0]), "unbounded"),
    "ray from afar": (Problem([[0, -1], [-1, 0]], [5, 999], upper=[np.inf, 3]), "unbounded"),
    "nearly a ray": (Problem([[0, -1], [-1, 0]], [6, -1], upper=[np.inf, 3]), -3),
}


@every_solver
@pytest.mark.parametrize("case", LINEAR)
def test_awkward_linear_models(solver, case):
    problem, expected = LINEAR[case]
    assert outcome(problem, solver) == expected


@general_solvers
@pytest.mark.parametrize("case", QUADRATIC)
def test_awkward_quadratic_models(solver, case):
    problem, expected = QUADRATIC[case]
    assert outcome(problem, solver) == expected


@general_solvers
def test_an_objective_past_the_solvers_infinity_is_never_called_optimal(solver):
    problem = generate("separable", 6, 2, capacity=1e9)
    try:
        solution = solve(problem, "none", solver, time_limit=0.3)
    except SolverError as error:
        assert "Tighten the bounds" in str(error)
    else:
        assert solution.status == "time_limit" and solution.bound < -2.39e20


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (Problem([[0, 1], [1, 0]], [0, 0], upper=1), "not separable.*x1 by x2"),
        (Problem([[-1]], [0]), "x1 is squared but has no finite range"),
        (Problem([[-1]], [0], upper=1e9), "limit is 200,000"),
    ],
)
def test_highs_refuses_by_name(problem, cause):
    with pytest.raises(InputError, match=cause):
        solve(problem, "none", "highs")


def test_highs_takes_convex_terms_without_bounds():
    assert outcome(Problem(np.diag([1, 2]), [-6, 9], lower=-np.inf), "highs") == -19


@needs_gurobi
def test_gurobi_names_its_licence_limit(monkeypatch):
    monkeypatch.setattr("iqp_core.solvers.external.gurobi._licence_is_limited", lambda: True)
    check_solver("gurobi", generate("general", 200, 2))
    with pytest.raises(InputError, match="200 variables in a quadratic model"):
        check_solver("gurobi", generate("general", 201, 2))
