import random

import numpy as np
import pytest

from iqp_core import InputError, Problem, read, solve
from iqp_core.errors import InputWarning
from tests.support.brute_force import optimum
from tests.support.model_files import read_content, scip_solves

pytestmark = pytest.mark.filterwarnings("ignore::iqp_core.errors.InputWarning")

# Maximise 3x − x² + xy over x, y ≤ 4.
HILL = Problem([[-1, 0.5], [0.5, 0]], [3, 0], upper=4, maximize=True)
HILL_MPS = """\
NAME
OBJSENSE MAX
ROWS
 N obj
 L q
COLUMNS
 x q -3
 y q 0
 t obj 1 q 1
BOUNDS
 UI b x 4
 UI b y 4
 FR b t
{}
ENDATA
"""


@pytest.fixture
def model(tmp_path):
    def build(objective, rows, bounds="", sense="Maximize"):
        text = f"{sense}\n 0 x + 0 y + {objective}\nSubject To\n {rows}\n"
        text += f"Bounds\n x <= 4\n y <= 4\n {bounds}\nGenerals\n x y\nEnd\n"
        return read_content(tmp_path, "lp", text)

    return build


@pytest.mark.parametrize(
    ("row", "bounds", "sides"),
    [
        ("x + y + s = 5", "s <= 3", [5, -2]),
        ("x + y - s = 5", "-3 <= s <= 0", [5, -2]),
        ("x + y + s = 5", "", [5]),
        ("x + y - 2 s = 5", "", [-5]),
        ("x + y + s = 5", "s free", []),
        ("x + y + 0.1 s = 0.7", "1 <= s <= 3", [0.6, -0.4]),
        ("x + y + s = 4.3", "s <= 4.199999999999999", [4.3, -0.1]),
    ],
)
def test_a_slack_becomes_a_range(model, row, bounds, sides):
    problem = model("x", row, bounds)
    assert (problem.names, problem.b_ub.tolist(), len(problem.b_eq)) == (("x", "y"), sides, 0)


@pytest.mark.parametrize(
    ("rows", "bounds"),
    [("", "k = 1.5"), ("2 k = 3", ""), ("k - 3 j = 0.5\n 3 j = 1", "")],
)
def test_a_constant_is_substituted_everywhere(model, rows, bounds):
    problem = model("2 k + [ 4 x * k + 8 k^2 ] / 2", f"{rows}\n x + 0.2 k <= 3.3", bounds)
    assert problem == Problem(None, [3, 0], [[1, 0]], [3], upper=4, constant=12, maximize=True)


@pytest.mark.parametrize(("rows", "bounds"), [("k = 2", "k <= 1"), ("k = 2\n k = 3", "")])
def test_a_constant_that_cannot_hold_makes_the_model_infeasible(model, rows, bounds):
    assert optimum(model("x + k", rows, bounds)) is None


@pytest.mark.parametrize(
    ("objective", "row", "bounds"),
    [
        ("t", "t - 3 x + [ x^2 - x * y ] <= 0", "t free"),
        ("t", "3 x - t + [ x * y - x * x ] = 0", "t free"),
        ("t", "-9 <= t - 3 x + [ x^2 - x * y ] <= 0", "t free"),
        ("t", "t - 3 x + [ x^2 - x * y ] <= 0", "-16 <= t <= 28"),
        ("- 0.3 t", "0.03 t + 0.3 x + [ 0.1 x * y - 0.1 x^2 ] >= 0", "t free"),
        ("t + 3 x - 5 + [ 2 x * y ] / 2", "t + [ x^2 ] <= 5", "t free"),
        ("t + u", "t + [ x^2 - x * y ] <= 0\n u - 3 x = 0", "t free\n u free"),
        ("t", "t + u - 3 x <= 0\n [ x^2 - x * y ] - u <= 0", "t free\n u free"),
    ],
)
def test_an_epigraph_becomes_the_objective(model, objective, row, bounds):
    assert model(objective, row, bounds) == HILL


def test_a_bound_that_cannot_bind_is_no_obstacle(model):
    problem = model("t", "t - [ x^2 ] >= 1", "x >= -4", "Minimize")
    assert (problem.Q[0, 0], problem.constant) == (1, 1)


@pytest.mark.parametrize(
    "section",
    [
        "QCMATRIX q\n x x 1\n x y -0.5\n y x -0.5",
        "QCMATRIX q\n x x 0.5\n x x 0.5\n x y -0.5\n y x -0.5",
        "QSECTION q\n x x 2\n x y -1",
        "QCMATRIX q\n x x 1\nQUADOBJ\n x y 1",
    ],
)
def test_an_epigraph_in_mps(tmp_path, section):
    assert read_content(tmp_path, "mps", HILL_MPS.format(section)) == HILL


def test_half_of_a_qcmatrix_is_refused(tmp_path):
    with pytest.raises(InputError, match="QCMATRIX is not symmetric"):
        read_content(tmp_path, "mps", HILL_MPS.format("QCMATRIX q\n x y -1"))


def test_an_epigraph_in_qplib(tmp_path):
    lines = "hill;LGQ;maximize;3;1;0;1;1 1;0;2;1 2 2 2;1 3 2 -2;2;1 1 1;1 2 -3;1e30;-1e30;0;0;0;"
    lines += "0;1;1 -1e30;4;1;1 1e30;1;1;1 0" + ";0" * 8
    assert read_content(tmp_path, "qplib", lines.replace(";", "\n")) == HILL


@pytest.mark.parametrize(
    ("objective", "rows", "bounds"),
    [
        ("x", "x + s <= 5", ""),
        ("x", "x <= 5", "s <= 1"),
        ("x + s", "x <= 5", "s <= 1"),
        ("x + s", "x + s = 5", ""),
        ("x", "x + s = 5\n y - s = 1", ""),
        ("x", "x + s + z = 5", ""),
        ("x + s", "x + s + Rg1 = 5", "Rg1 <= 2"),
        ("x + [ 2 s * y ] / 2", "x + s = 5", ""),
        ("s", "s + [ x^2 ] >= 5", "s free"),
        ("s", "s + [ x^2 ] <= 5", ""),
        ("s", "s + [ x^2 ] = 5", "-inf <= s <= 4"),
        ("s", "s + [ s * x ] <= 5", "s free"),
        ("s", "s - x <= 0\n s - y <= 0", "s free"),
    ],
)
def test_a_variable_with_a_real_role_is_refused_by_name(model, objective, rows, bounds):
    with pytest.raises(InputError, match=r"continuous \('s'(, 'z')?\)"):
        model(objective, rows, bounds)


@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        ("3 x + [ - 2 s^2 + 2 x * y ] / 2", "s - x = 0\n t + s = 1"),
        ("[ 2 s * t ] / 2", "2 s - 2 x = 0\n t + x - y = 3"),
        ("[ 2 s * t ] / 2", "t + s - y = 3\n s - x = 0"),
        ("t + 1.5 + [ 2 x * y - 0.08 s^2 ] / 2", "0.2 s - x = 0\n t - 0.6 s = -1.5"),
    ],
)
def test_what_an_equality_defines_is_multiplied_out(model, objective, rows):
    assert model(objective, rows, "s free\n t free") == HILL


def test_a_third_cuts_no_point_off(model):
    problem = model("x + [ 2 s^2 ] / 2", "3 s - y = 0\n x - s <= 0", "s free")
    assert problem.is_feasible([1, 3]) and not problem.is_feasible([1, 2])


def test_squares_too_large_to_multiply_out_are_refused(model, monkeypatch):
    monkeypatch.setattr("iqp_core.formats.expansion.MAX_NON_ZEROS", 1)
    with pytest.raises(InputError, match="Multiplying out"):
        model("[ 2 s^2 ] / 2", "s - x - y = 1", "s free")


def test_squares_that_lose_digits_are_mentioned(model):
    with pytest.warns(InputWarning) as caught:
        model("[ 2 s^2 ] / 2", "s - x = 1000000000.5", "s free")
    assert "off by some 1e+02" in str(caught[0].message)


@pytest.mark.parametrize("solver, ending", [("GUROBI", "lp"), ("GUROBI", "mps"), ("SCIP", "lp")])
def test_least_squares_as_cvxpy_exports_them(tmp_path, solver, ending):
    import cvxpy

    rng, file = np.random.default_rng(0), tmp_path / f"fit.{ending}"
    A, b, x = rng.normal(size=(6, 3)), 4 * rng.normal(size=6), cvxpy.Variable(3, integer=True)
    loss = cvxpy.sum_squares(A @ x - b) + 0.5 * cvxpy.sum_squares(x - 1)
    fit = cvxpy.Problem(cvxpy.Minimize(loss), [x >= -3, x <= 3])
    best, theirs = fit.solve(solver=solver), fit.solver_stats.extra_stats
    theirs["model"].writeProblem(file) if solver == "SCIP" else theirs.write(str(file))
    problem = read(file)
    assert solve(problem).objective == pytest.approx(best)
    for point in rng.integers(-3, 4, (10, 3)):
        x.value = point
        assert problem.objective(point) == pytest.approx(loss.value, rel=1e-12)


@pytest.mark.parametrize("row", ["[ y^2 ] <= 4", "[ y^2 ] + s = 4"])
def test_any_other_quadratic_row_is_refused(model, row):
    with pytest.raises(InputError, match=r"Line 5: .*quadratic constraints"):
        model("t", f"t + [ x^2 ] <= 0\n {row}", "t free")


@pytest.mark.parametrize("row", ["x + 1e999 s = 1", "1e-300 s = 1e19"])
def test_an_overflow_is_refused(model, row):
    with pytest.raises(InputError, match="finite"):
        model("x + 9 s", row, "s free")


def test_only_a_name_that_may_be_the_users_is_mentioned(model):
    with pytest.warns(InputWarning, match=r"model.lp: .*: 'spare' as a row's slack\.") as caught:
        model("x", "x + spare = 5\n y + Rgc2 = 3\n x + y - ~r_3 = 1")
    assert len(caught) == 1


def test_scip_agrees_with_whatever_is_absorbed(model, tmp_path):
    generator, compared = random.Random(0), 0

    def terms(*names):
        chosen = [name for name in names if generator.random() < 0.6] or ["x"]
        return " + ".join(f"{generator.choice([1, -1, 2, -0.5, 0.3])} {name}" for name in chosen)

    for _ in range(300):
        square = generator.choice(["", "+ [ x^2 - 2 x * y ]"])
        rows = f"{terms('x', 'y', 't')} {square} {generator.choice('<=>')} 3"
        rows += f"\n {terms('y', 's', 't')} = 2"
        bounds = generator.choice(["t free", "-200 <= t <= 200", "t = 0.5"])
        bounds += generator.choice(["\n s <= 2.5", "\n s free"])
        try:
            best = optimum(model(terms("x", "y", "t"), rows, bounds))
        except InputError:
            continue
        value = scip_solves(tmp_path / "model.lp")[1]
        assert value == pytest.approx(-1e20 if best is None else best, abs=1e-4)
        compared += best is not None
    assert compared > 20
