import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from iqp_core import InputError, Problem, read, write
from iqp_core.formats import files
from iqp_core.formats.names import stand_ins
from tests.support.brute_force import optimum
from tests.support.model_files import (
    BAKERY,
    gurobi_solves,
    highs_reads,
    needs_gurobi,
    read_content,
    scip_solves,
)
from tests.support.strategies import problems

text_formats = pytest.mark.parametrize("ending", ["lp", "mps"])
AWKWARD = ["a b", "a_b", "x[1,2]", "e1", "E", "inf", "nancy", "End", "st", "free", "RHS", "2x", ""]
AWKWARD += ["Constant", "quadobjvar", "a-b", "a:b", "*", "\\", "$", "é", "n" * 300, "a\nb", "ub1"]
AWKWARD += ["MARKER", "x1", "X1", "bin", "obj", "BND", "s.t.", ".5", "Subject", "to", "max", "UP"]
AWKWARD += ["e1_x", "_e1", "ee", "gens", "cones"]


@st.composite
def any_problems(draw):
    n, m, k = (draw(st.integers(0, 3)) for _ in "nmk")
    numbers = st.floats(-1e19, 1e19, allow_subnormal=False)
    Q, c, A, b, A_eq, b_eq = (
        draw(arrays(float, shape, elements=numbers)) for shape in [(n, n), n, (m, n), m, (k, n), k]
    )
    lower, upper = (
        draw(arrays(float, n, elements=numbers | st.just(end))) for end in (-np.inf, np.inf)
    )
    name = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_characters="\0"), max_size=4)
    names = draw(st.lists(name, min_size=n, max_size=n, unique=True))
    options = {"constant": draw(numbers), "maximize": draw(st.booleans()), "names": names}
    return Problem(Q, c, A, b, A_eq, b_eq, lower, upper, **options)


@pytest.mark.parametrize("ending", ["lp", "mps.gz", "npz"])
@settings(max_examples=40)
@given(problem=any_problems())
def test_every_digit_and_name_survives(tmp_path, ending, problem):
    write(problem, tmp_path / f"model.{ending}")
    again = read(tmp_path / f"model.{ending}")
    assert again == problem and again.names == problem.names


@text_formats
@pytest.mark.parametrize("solver", ["scip", pytest.param("gurobi", marks=needs_gurobi)])
@settings(max_examples=25)
@given(problem=problems(signed_rows=True))
def test_other_solvers_reach_the_same_value(tmp_path, ending, solver, problem):
    path, best = tmp_path / f"model.{ending}", optimum(problem)
    write(problem, path)
    if solver == "scip":
        status, value, _ = scip_solves(path)
        value = value if status == "optimal" else None
    else:
        value = gurobi_solves(path)
    assert value == (None if best is None else pytest.approx(best, abs=1e-4))


@text_formats
@settings(max_examples=25)
@given(problem=problems(signed_rows=True))
def test_a_model_passes_through_highs_unchanged(tmp_path, ending, problem):
    write(problem, tmp_path / f"ours.{ending}")
    other = tmp_path / ("theirs.mps" if ending == "lp" else "theirs.lp")
    highs_reads(tmp_path / f"ours.{ending}").writeModel(str(other))
    assert optimum(read(other)) == optimum(problem)


@text_formats
@pytest.mark.parametrize("n", [0, len(AWKWARD)])
def test_awkward_names_and_an_empty_model_are_safe_in_other_solvers(tmp_path, ending, n):
    path, costs = tmp_path / f"model.{ending}", np.arange(1, n + 1)
    rows = {"A_ub": np.ones((1, n)), "b_ub": [99]}
    write(Problem(None, costs, **rows, lower=-costs, constant=2.5, names=AWKWARD[:n]), path)
    highs = highs_reads(path)
    highs.run()
    assert scip_solves(path)[1] == highs.getObjectiveValue() == 2.5 - costs @ costs
    pytest.importorskip("gurobipy")
    assert gurobi_solves(path) == 2.5 - costs @ costs


def test_a_variable_named_constant_keeps_its_name_beside_the_objectives_constant(tmp_path):
    write(Problem(None, [2], constant=3, names=["Constant"]), tmp_path / "model.lp")
    assert read(tmp_path / "model.lp").names == ("Constant",)


def test_stand_ins_never_change():
    names = ["a b", "a_b", "a-b", "x[1,2]", "café", "inflow", "End", "2x", "plain"]
    expected = ["a_b_2", "a_b", "a_b_3", "x(1,2)", "cafe", "_inflow", "_End", "_2x", "plain"]
    assert stand_ins(names) == expected


def test_no_stand_in_reads_as_an_exponent_or_a_keyword_in_cplex():
    names = ["e", "E8", "e1_x", "eels", "é1", "bins", "e2", "_e2", "east", "n" * 101]
    expected = ["_e", "_E8", "_e1_x", "_eels", "_e1", "_bins", "_e2_2", "_e2", "east", "n" * 100]
    assert stand_ins(names) == expected


@text_formats
def test_cplex_reads_awkward_names(tmp_path, ending):
    cplex, path = pytest.importorskip("cplex"), tmp_path / f"model.{ending}"
    costs = np.arange(1, len(AWKWARD) + 1)
    write(Problem(None, costs, lower=-costs - 0.5, names=AWKWARD), path)
    model = cplex.Cplex(str(path))
    model.solve()
    assert model.variables.get_names() == stand_ins(AWKWARD)
    assert model.solution.get_objective_value() == -costs @ costs


@text_formats
def test_a_bound_that_would_read_as_infinite_is_refused(tmp_path, ending):
    with pytest.raises(InputError, match="npz"):
        write(Problem(None, [-1], upper=1e25), tmp_path / f"model.{ending}")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.lp"
    path.write_text("old")
    monkeypatch.setattr(files.os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write(BAKERY, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "cause"), [("a.qplib", "can be written"), ("missing/a.lp", "folder does not exist")]
)
def test_a_bad_target_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write(BAKERY, tmp_path / name)


def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read_content(tmp_path, "lp.gz", gzip.compress(b" " * 2000))
    with pytest.raises(InputError, match="truncated or damaged"):
        read_content(tmp_path, "lp.gz", gzip.compress(b"Minimize")[:-4])
