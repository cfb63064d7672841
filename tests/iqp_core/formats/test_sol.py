import pytest

from iqp_core import InputError, Problem, write
from iqp_core.formats import sol
from tests.support.model_files import gurobi_solves, highs_reads, needs_gurobi, scip_solves

NAMES = ["Constant", "a b", "quadobjvar", "x[1]"]
BEST = [0, -2, 0, 1234]


def written(folder, ending, Q=None):
    path = folder / f"model.{ending}"
    bounds = {"lower": [0, -2, 0, 0], "upper": [5, 5, 5, 1234]}
    write(
        Problem(Q, [1, 9, 1, -1], [[1, 1, 1, 1]], [5000], **bounds, constant=4, names=NAMES), path
    )
    return path


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("solves", [scip_solves, pytest.param(gurobi_solves, marks=needs_gurobi)])
def test_scip_and_gurobi(tmp_path, ending, solves):
    Q = [[0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    solves(written(tmp_path, ending, Q), tmp_path / "best.sol")
    data = (tmp_path / "best.sol").read_bytes()
    assert sol.load(data, NAMES) == BEST
    assert sol.stated_objective(data) == pytest.approx(-1244)


@pytest.mark.parametrize("style", [0, 1, 4])
def test_highs(tmp_path, style):
    highs, path = highs_reads(written(tmp_path, "lp")), tmp_path / "best.sol"
    highs.writeSolution(str(path), style)
    with pytest.raises(InputError, match="no feasible solution"):
        sol.load(path.read_bytes(), NAMES)
    highs.run()
    highs.writeSolution(str(path), style)
    assert sol.load(path.read_bytes(), NAMES) == BEST
    with pytest.raises(InputError):
        sol.load(path.read_bytes().partition(b"1234")[0], NAMES)


@pytest.mark.parametrize("written_as", ["e1 _e1 _e1_2 e2", "_e1_3 _e1 _e1_2 _e2"])
def test_stand_ins_of_every_release_mean_the_same_variable(written_as):
    text = "\n".join(f"{name} {value}" for value, name in enumerate(written_as.split(), start=1))
    assert sol.load(text.encode(), ["e1", "_e1", "-e1", "é2"]) == [1, 2, 3, 4]


def test_values_within_a_solvers_tolerance_are_rounded():
    text = "solution status: optimal solution found\r\ny 2.9999999996e+00 \t(obj:1)\r\n"
    assert sol.load(text.encode("utf-16"), ["x", "y"]) == [0, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x 1.5", "Line 1: 'x' is 1.5, which is not a whole number"),
        ("z 1", "'z' is not a variable of the reduced model"),
        ("x 1\nx 2", "second value"),
        ("x 1,0", "decimal point"),
        ("# Objective value = 3\nx 1", "ends before the value of 'y'"),
        ("solution status: infeasible\nno solution available", "no feasible solution"),
        ("# just a comment", "no feasible solution"),
        ("Minimize\n x", "Expected a variable and its value"),
        ('{"x": null}', "no feasible solution"),
        ('{"Vars": []}', "not the output of"),
    ],
)
def test_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause):
        sol.load(text.encode(), ["x", "y"])
