"""Pyomo, gurobipy and CVXPY, each given the same random models in its own expressions."""

import itertools
import subprocess
import sys

import cvxpy
import gurobipy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from iqp_core import InputError, SolverError, convert, generate, solve
from iqp_core.__main__ import main
from iqp_core.bridges.cvxpy import CvxpySolver
from iqp_core.bridges.pyomo import PyomoSolver

RANGES = {("b", 1): (0, 1), ("a", 2): (-2, 1), ("a", 1): (1, 3)}
POINTS = list(itertools.product(*(range(low, high + 1) for low, high in RANGES.values())))
SEEDS = range(25)


def drawn(seed, x):
    """The objective, and rows as (low, body, high), on numbers or on any tool's variables."""
    rng = np.random.default_rng(seed)

    def affine():
        return sum(float(rng.choice([-2, -1, 0.5, 3])) * v for v in x) + int(rng.integers(-2, 3))

    objective = affine() * affine() + 0.1 * affine()
    return objective, [
        (low, affine(), low + int(rng.choice([0, 4, 9]))) for low in (-3, 0)[seed % 2 :]
    ]


def check_against_enumeration(problem, seed, is_maximized):
    feasible = []
    for point in POINTS:
        value, rows = drawn(seed, point)
        named = {f"x[{a},{b}]": v for (a, b), v in zip(RANGES, point, strict=True)}
        assert problem.objective(named) == pytest.approx(value)
        assert problem.is_feasible(named) == all(low <= body <= high for low, body, high in rows)
        feasible += [value] * problem.is_feasible(named)
    best = (max if is_maximized else min)(feasible, default=None)
    assert solve(problem).objective == pytest.approx(best)
    return best


def pyomo_model(seed=1):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(list(RANGES), domain=pyo.Integers, bounds=RANGES)
    objective, rows = drawn(seed, list(model.x.values()))
    model.cost = pyo.Objective(expr=objective, sense=pyo.minimize if seed % 3 else pyo.maximize)
    model.part = pyo.Block()
    model.part.rows = pyo.Constraint(range(len(rows)), rule=lambda _, k: rows[k])
    return model


@pytest.mark.parametrize("seed", SEEDS)
def test_pyomo(seed):
    model = pyomo_model(seed)
    best = check_against_enumeration(convert(model), seed, not seed % 3)
    results = pyo.SolverFactory("iqp").solve(model)
    assert results.solver.termination_condition == ("infeasible" if best is None else "optimal")
    assert pyo.value(model.cost, exception=False) == pytest.approx(best)
    assert best is None or results.problem.lower_bound == pytest.approx(best)


@pytest.mark.filterwarnings("ignore::iqp_core.errors.InputWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_gurobipy(seed):
    model, (low, high) = gurobipy.Model(), zip(*RANGES.values(), strict=True)
    x = model.addVars(list(RANGES), lb=low, ub=high, vtype=list("BII"), name="x")
    objective, rows = drawn(seed, list(x.values()))
    model.setObjective(objective, 1 if seed % 3 else -1)
    for least, body, most in rows:
        model.addRange(body, least, most) if least < most else model.addConstr(body == most)
    best = check_against_enumeration(convert(model), seed, not seed % 3)
    model.optimize()
    assert (model.ObjVal if model.SolCount else None) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_cvxpy(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(4, 3)), 3 * rng.normal(size=4)
    x, on, fitted = (
        cvxpy.Variable(2, integer=True, bounds=[-2, 2]),
        cvxpy.Variable(boolean=True),
        cvxpy.Variable(4),
    )
    loss = (
        cvxpy.sum_squares(fitted - b) + cvxpy.quad_form(x - 1, np.array([[2, 1], [1, 1]])) - on + 3
    )
    goal = cvxpy.Maximize(-loss) if seed % 2 else cvxpy.Minimize(loss)
    fit = cvxpy.Problem(goal, [fitted == A @ cvxpy.hstack([x, on]), x[0] + on <= 1])
    ours, point = fit.solve(solver=CvxpySolver(), time_limit=60), [*x.value, on.value]
    assert fit.status == "optimal" and fitted.value == pytest.approx(A @ point)
    assert fit.solution.opt_val == pytest.approx(ours) == fit.solve(solver="GUROBI", MIPGap=0)


def test_cvxpy_hears_of_infeasibility_and_refusals():
    x = cvxpy.Variable(integer=True)
    assert cvxpy.Problem(cvxpy.Minimize(x), [2 * x == 1]).solve(solver=CvxpySolver()) == np.inf
    mixed = cvxpy.Problem(cvxpy.Minimize(cvxpy.abs(x)))
    with pytest.raises(InputError, match=r"is continuous .* abs"):
        mixed.solve(solver=CvxpySolver())


def test_pyomo_loads_every_kind_of_variable():
    model = pyo.ConcreteModel()
    model.count, model.held = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(domain=pyo.Binary)
    model.spare, model.cost, model.miss = pyo.Var(bounds=(0, None)), pyo.Var(), pyo.Var()
    model.unused, model.rate = pyo.Var(domain=pyo.Integers, initialize=7), pyo.Var(initialize=2.5)
    model.held.fix(1), model.rate.fix()
    model.rows = pyo.ConstraintList()
    model.rows.add(model.rate * model.count + model.held + model.spare == 10)
    model.rows.add(model.miss == model.count - 4.5)
    model.rows.add(model.cost >= model.miss**2)
    model.rows.add(model.count <= 0).deactivate()
    model.goal = pyo.Objective(expr=model.cost)
    with pyo.SolverFactory("iqp") as solver:
        assert solver.available() and isinstance(solver, PyomoSolver)
        results = solver.solve(model, load_solutions=False)
    assert pyo.check_optimal_termination(results) and model.count.value is None
    model.solutions.load_from(results)
    values = [variable.value for variable in model.component_data_objects(pyo.Var)]
    assert values == [3, 1, 1.5, 2.25, -1.5, 7, 2.5]


@pytest.mark.parametrize(
    "rows, best",
    [
        (lambda x, y: [y == sum(x) / 3, *(y >= each for each in x)], 15),
        (lambda x, y: [y == x[0] / 3, 3 * y == x[0]], 15),
        (lambda x, y: [sum(x) / 3 >= x[0] + 1e-6, y == 0], 14),
        (lambda x, y: [y == 0.1 * 3, y <= 0.3], 15),
        (lambda x, y: x[0].fix(3) or [0.1 * x[0] + 0.1 * x[1] <= 0.3], 8),
        (lambda x, y: x[0].setub(0.3 / 0.1) or [], 13),
    ],
)
def test_the_tools_own_rounding_cuts_no_point_off(rows, best):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 5)), pyo.Var()
    model.rows, model.total = pyo.ConstraintList(), pyo.Objective(expr=sum(model.x[:]), sense=-1)
    for row in rows(list(model.x.values()), model.y):
        model.rows.add(row)
    pyo.SolverFactory("iqp").solve(model, options_string="time_limit=60")
    assert pyo.value(model.total) == best


def test_a_mean_in_cvxpy():
    x = cvxpy.Variable(3, integer=True)
    level = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(x)), [x >= 1, x <= 5, x <= cvxpy.mean(x)])
    assert level.solve(solver=CvxpySolver()) == 15
    square = cvxpy.square((x[0] + 2 * x[1]) / 3 - 1)
    with pytest.raises(SolverError, match="only by the rounding"):
        cvxpy.Problem(cvxpy.Minimize(square)).solve(solver=CvxpySolver())
    assert cvxpy.Problem(cvxpy.Minimize(square - x[0])).solve(solver=CvxpySolver()) == -np.inf


def test_pyomo_passes_options_and_a_start(capsys):
    problem, model = generate("mknap", 100, 10), pyo.ConcreteModel()
    model.x = pyo.Var(range(100), domain=pyo.Binary, initialize=lambda _, j: int(j < 3))
    x = np.array(list(model.x.values()))
    model.profit = pyo.Objective(expr=problem.c @ x, sense=pyo.maximize)
    model.rows = pyo.Constraint(range(10), rule=lambda _, i: problem.A_ub[i] @ x <= problem.b_ub[i])
    solver = pyo.SolverFactory("iqp")
    results = solver.solve(model, timelimit=0, warmstart=True, tee=True)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert results.problem.lower_bound == pyo.value(model.profit) >= problem.c[:3].sum()
    assert "time_limit" in capsys.readouterr().out
    solver.options["gap"] = 0.1
    assert solver.solve(model).solver.termination_message == "gap_limit"
    with pytest.raises(InputError, match="Did you mean 'time_limit'"):
        solver.solve(model, options={"TimeLimit": 1})


@pytest.mark.parametrize(
    "component, message",
    [
        (lambda x: pyo.Constraint(expr=x[0] * x[1] <= 1), "quadratic constraints"),
        (lambda x: pyo.Constraint(expr=x[0] ** 3 <= 1), "not linear or quadratic"),
        (lambda x: pyo.Objective(expr=x[0]), "several objectives"),
        (lambda x: pyo.SOSConstraint(rule=lambda _: x, sos=1), "SOSConstraint"),
        (lambda x: Disjunction(expr=[[x[0] <= 0], [x[1] <= 0]]), "Disjunct"),
        (lambda x: pyo.LogicalConstraint(expr=pyo.lor(x[0] <= 0, x[1] <= 0)), "LogicalConstraint"),
    ],
)
def test_what_pyomo_has_and_we_lack_is_named(component, message):
    model = pyomo_model()
    model.mine = component(list(model.x.values()))
    with pytest.raises(InputError, match=f"{message}.*'mine"):
        convert(model)


@pytest.mark.parametrize(
    "unusable, message",
    [
        (lambda: pyo.Var(bounds=(0, 1)), r"continuous \('mine'\)"),
        (lambda: pyo.Var(domain=pyo.RangeSet(0, 6, 2)), r"gaps \('mine'\)"),
        (lambda: pyo.Param(mutable=True), "'row' cannot be evaluated"),
    ],
)
def test_an_unusable_part_of_a_pyomo_row_is_named(unusable, message):
    model = pyomo_model()
    model.mine = unusable()
    model.row = pyo.Constraint(expr=model.mine + model.x["a", 1] <= 2)
    with pytest.raises(InputError, match=message):
        convert(model)
    with pytest.raises(InputError, match="create_instance"):
        convert(pyo.AbstractModel())


@pytest.mark.parametrize(
    "add, message",
    [
        (lambda m, x: m.addConstr(x * x <= 1, "mine"), r"quadratic constraints \('mine'\)"),
        (lambda m, x: m.addGenConstrAbs(x, x, "mine"), r"general constraints \('mine'\)"),
        (lambda m, x: m.addVar(1, 2, vtype="N", name="mine"), r"semi-integer variable \('mine'\)"),
        (lambda m, x: m.addVar(name="mine"), r"continuous \('mine'\)"),
        (lambda m, x: m.addVar(vtype="B", name="x"), "'x' is used twice"),
        (lambda m, x: m.addSOS(1, [x]), "SOS"),
        (lambda m, x: [m.setObjectiveN(x, k) for k in (0, 1)], "several objectives"),
        (lambda m, x: m.setPWLObj(x, [0, 1], [1, 0]), "piecewise"),
    ],
)
def test_what_gurobi_has_and_we_lack_is_named(add, message):
    model = gurobipy.Model()
    add(model, model.addVar(vtype="I", name="x"))
    with pytest.raises(InputError, match=message):
        convert(model)


def test_no_library_is_imported_before_it_is_needed():
    code = """
import sys, iqp_core
iqp_core.convert(iqp_core.Problem(None, [1]))
assert not {"dimod", "pyomo", "gurobipy", "cvxpy"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_pyomo_is_told_how_to_find_us(capsys):
    assert main(["model.nl", "-AMPL"]) == 2
    assert "import iqp_core.bridges.pyomo" in capsys.readouterr().err
