"""Other people's reductions, and other people's options, against the real libraries."""

import numpy as np
import pytest
from hypothesis import given, settings

from iqp_core import InputError, NotApplicable, Problem, generate, reduce, run_baseline, solve
from tests.support.brute_force import optimum
from tests.support.model_files import needs_gurobi
from tests.support.strategies import problems

PRESOLVES = ["scip_presolve", pytest.param("gurobi_presolve", marks=needs_gurobi)]


@given(problems(signed_rows=True))
def test_roof_duality_keeps_the_optimum(drawn):
    bounds = {"lower": drawn.lower, "upper": drawn.lower + (drawn.upper > drawn.lower)}
    problem = Problem(drawn.Q, drawn.c, **bounds, maximize=drawn.maximize)
    reduction = reduce(problem, "roof_duality")
    assert problem.objective(reduction.restore(solve(reduction.problem).x)) == optimum(problem)


def test_roof_duality_settles_a_cut_of_a_tree():
    edges = np.eye(6, k=1) + np.eye(6, k=-1)
    assert reduce(Problem(edges, -edges.sum(axis=1), upper=1), "roof_duality").problem.n == 0


@pytest.mark.parametrize("problem", [generate("qkp", 5), Problem(None, [1], upper=2)])
def test_roof_duality_declines_rows_and_wide_ranges(problem):
    with pytest.raises(NotApplicable):
        reduce(problem, "roof_duality")


@pytest.mark.parametrize("name", PRESOLVES)
def test_a_presolve_counts_the_original_variables_alone(name):
    Q = [[0, -9, -1, -2], [-9, 0, -3, -1], [-1, -3, 1, -5], [-2, -1, -5, 0]]
    assert run_baseline(Problem(Q, [-1] * 4, [[2, 3, 4, 99]], [22]), name).removed == [3]
    # Both add a variable for each product here.
    assert run_baseline(generate("qubo", 30, density=1), name).removed == []
    with pytest.raises(NotApplicable):
        run_baseline(Problem(None, [1], [[1]], [-1]), name)


@settings(max_examples=30)
@given(problems(equalities=False))
def test_scip_fixes_within_the_bounds(problem):
    removed, fixed, _ = run_baseline(problem, "scip_presolve")
    assert fixed.keys() <= set(removed)
    assert all(problem.lower[j] <= value <= problem.upper[j] for j, value in fixed.items())


@pytest.mark.parametrize(
    "solver, options",
    [
        ("scip", {"limits/gap": 0.3}),
        ("scip", {"limits.nodes": 1}),
        ("highs", {"mip_rel_gap": 0.3}),
        pytest.param("gurobi", {"MIPGap": 0.3}, marks=needs_gurobi),
        pytest.param("gurobi", {"solutionlimit": 1}, marks=needs_gurobi),
    ],
)
def test_an_option_that_stops_a_solver_early_gives_no_proof(solver, options):
    problem = generate("mknap", 40, 5)
    stopped, best = solve(problem, "none", solver, options=options), solve(problem).objective
    assert stopped.status == "unproved" and stopped.objective <= best <= stopped.bound


def test_a_node_limit_ends_the_solve_of_each_component():
    random = np.random.default_rng(0)
    Q = np.kron(np.eye(2), random.integers(-9, 10, (40, 40)))
    problem = Problem(Q, random.integers(-9, 10, 80), upper=np.ones(80))
    stopped = solve(problem, "presolve", "scip", time_limit=60, options={"limits/nodes": 1})
    # Each may have a first try before its presolve, and a search after it.
    assert stopped.status == "unproved" and stopped.nodes <= 4
    assert stopped.bound <= solve(problem).objective <= stopped.objective


def test_a_seed_changes_our_search_and_not_its_answer():
    problem = generate("mknap", 40, 5)
    found = [solve(problem, options={"seed": seed}, start=[0] * 40) for seed in range(3)]
    assert len({s.nodes for s in found}) > 1 and len({problem.objective(s.x) for s in found}) == 1


def test_an_option_in_the_objectives_units_is_refused():
    with pytest.raises(InputError, match="shifted and scaled"):
        solve(generate("mknap", 5), solver="highs", options={"objective_bound": 1})
