import json
import subprocess
import sys

import pytest

from iqp_core import Problem, SolverError, generate, read, write
from iqp_core.__main__ import main
from tests.support.brute_force import optimum
from tests.support.model_files import scip_solves

KNAPSACK = Problem(
    [[-1, 0, 0], [0, 0, 0], [0, 0, -1]],
    [9, 3, -1],
    [[2, 3, 1]],
    [10],
    constant=0.5,
    maximize=True,
    names=["crate [a]", "café", "\x1b[31mjunk"],
)


@pytest.fixture
def iqp(tmp_path, monkeypatch, capsys):
    """Run a command beside model.lp, check its exit code, and return (stdout, stderr)."""
    monkeypatch.chdir(tmp_path)
    write(KNAPSACK, "model.lp")

    def run(line, code=0):
        assert main(line.split()) == code
        return capsys.readouterr()

    return run


def test_solve_answers_in_the_users_sense_and_names(iqp):
    result = json.loads(iqp("solve model.lp --json --threads 2").out)
    assert (result["status"], result["x"]) == ("optimal", [3, 1, 0])
    assert result["objective"] == result["bound"] == optimum(KNAPSACK)
    text = iqp("solve model.lp").out
    assert "21.5 (maximised)" in text and "crate [a]  3" in text


@pytest.mark.parametrize(
    ("problem", "status"),
    [(Problem(None, [1], [[1]], [-1]), "infeasible"), (Problem(None, [-1]), "unbounded")],
)
def test_json_has_no_infinity(iqp, problem, status):
    write(problem, "other.mps")
    result = json.loads(iqp("solve other.mps --json").out, parse_constant=pytest.fail)
    assert [result[key] for key in ("status", "objective", "bound", "x")] == [status, *[None] * 3]


def test_a_warning_is_one_plain_line_on_stderr(iqp, tmp_path):
    (tmp_path / "spare.lp").write_text("Maximize\n x\nSubject To\n x + s = 2.5\nGenerals\n x\nEnd")
    for _ in range(2):
        result = iqp("solve spare.lp --rules none --solver scip --json")
        assert json.loads(result.out)["x"] == [2]
        assert result.err.startswith("Warning: spare.lp: ") and result.err.count("\n") == 1


@pytest.mark.parametrize("limit", ["1m", "1h30m", "1:30", "2.5"])
def test_a_time_limit_may_have_units(iqp, limit):
    assert "optimal" in iqp(f"solve model.lp --time-limit {limit}").out


def test_a_time_limit_shows_the_bound(iqp):
    write(generate("general", 100, 5), "hard.npz")
    text = iqp("solve hard.npz --rules none --solver scip --time-limit 0").out
    assert "time_limit" in text and "Bound" in text


@pytest.mark.parametrize("reduced", ["small.lp", "small.mps.gz"])
def test_reduce_verify_solve_elsewhere_and_restore(iqp, reduced):
    result = json.loads(iqp(f"reduce model.lp -o {reduced} --certificate proof.json --json").out)
    assert 2 in result["removed"]
    assert result["variables"] - len(result["removed"]) == result["remaining"] == read(reduced).n
    assert iqp("verify model.lp proof.json").out.startswith("Verified")
    assert scip_solves(reduced, "small.sol")[1] == pytest.approx(21.5)
    restored = iqp("restore proof.json small.sol --model model.lp")
    assert restored.out.splitlines()[:3] == ["# Objective value = 21.5", "crate [a] 3", "café 1"]
    assert not restored.err


def test_restore_takes_the_json_of_solve(iqp, tmp_path):
    iqp("reduce model.lp -o small.npz --certificate proof.json")
    (tmp_path / "small.json").write_text(iqp("solve small.npz --json").out, "utf-16")
    assert json.loads(iqp("restore proof.json small.json --json").out)["x"] == [3, 1, 0]


def test_restore_checks_the_point_against_the_model(iqp, tmp_path):
    iqp("reduce model.lp -o small.lp --certificate proof.json --rules paper")
    solution = tmp_path / "small.sol"
    solution.write_text("cafe 9")
    assert "breaks a row" in iqp("restore proof.json small.sol --model model.lp", 2).err
    assert "not the model" in iqp("restore proof.json small.sol --model small.lp", 2).err
    solution.write_text("objective value: 21.5\ncafe 1")
    assert "its point has 3.5" in iqp("restore proof.json small.sol --model model.lp").err


def test_explanations_name_the_variable_without_steering_the_terminal(iqp):
    text = iqp("reduce model.lp --explain").out
    assert "\\x1b[31mjunk" in text and "\x1b" not in text


def test_reduce_says_why_nothing_went(iqp):
    write(Problem([[0, -9], [-9, 0]], [-1, -1], upper=1), "needed.lp")
    text = iqp("reduce needed.lp").out
    assert "Removed 0 of 2" in text and "Note: " in text


def test_a_certificate_of_another_model_is_rejected(iqp):
    iqp("reduce model.lp --certificate proof.json")
    write(generate(), "other.lp")
    result = iqp("verify other.lp proof.json --json", 1)
    assert json.loads(result.out)["verified"] is False and result.err.startswith("Rejected")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required"),
        ("solve missing.lp", "missing.lp: No such file"),
        ("solve .", "not a file"),
        ("solve model.lp --rules strnog", "Did you mean 'strong'"),
        ("solve model.lp --solver cplex", "Unknown solver"),
        ("solve model.lp --time-limit nan", "number of seconds"),
        ("solve model.lp --threads 0", "threads=0"),
        ("reduce model.lp -o ./model.lp", "would overwrite the model"),
        ("reduce model.lp -o link.lp", "would overwrite the model"),
        ("reduce model.lp --certificate model.lp", "would overwrite the model"),
        ("reduce model.lp -o a.lp --certificate a.lp", "would overwrite the reduced model"),
        ("reduce model.lp -o a.txt --certificate proof.json", "can be written"),
        ("reduce model.lp -o a.lp --certificate missing/proof.json", "folder does not exist"),
        ("verify model.lp model.lp", "not valid JSON"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(iqp, tmp_path, line, cause):
    (tmp_path / "link.lp").hardlink_to("model.lp")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = iqp(line, 2)
    assert cause in result.err and result.err.count("\n") == 1 and not result.out
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, 130), (SolverError("lost"), 1)])
def test_exit_codes(iqp, monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("iqp_core.commands.solve.solve", fail)
    assert not iqp("solve model.lp", code).out


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [("--help", {"numpy", "dask"}), ("reduce model.lp --rules none", {"dask", "hydra", "xarray"})],
)
def test_nothing_heavy_is_imported(iqp, line, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "iqp_core", *line.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {entry.rpartition("|")[2].strip() for entry in log.splitlines()}
    assert "iqp_core" in imported and not imported & unwanted


@pytest.mark.parametrize("line", ["solve model.lp --rules", "reduce model.lp --rules", "check"])
def test_what_a_users_rule_prints_stays_out_of_the_result(iqp, tmp_path, monkeypatch, line):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "chatty.py").write_text("def rule(problem):\n    print('debug')\n    return []")
    result = iqp(f"{line} chatty.rule --json" + " --problems 3" * (line == "check"))
    assert json.loads(result.out) and "debug" in result.err
    assert ("rests on it" in result.err) == line.startswith("solve")


def test_the_printed_summary_is_not_taken_for_a_solution_file(iqp, tmp_path):
    iqp("reduce model.lp -o small.lp --certificate proof.json")
    (tmp_path / "small.txt").write_text(iqp("solve small.lp").out)
    assert "--json" in iqp("restore proof.json small.txt", code=2).err


def test_an_error_quotes_a_heading_as_it_was_written(iqp, tmp_path):
    (tmp_path / "bad.lp").write_text("Minimize\n [ x^2 ]\nSubject To\n x <= 1\nGenerals\n x\nEnd")
    assert "found 'Subject To'" in iqp("solve bad.lp", code=2).err


def test_a_written_solution_is_a_start(iqp):
    out, err = iqp("solve model.lp -o best.sol --gap 0.01")
    assert "Wrote best.sol" in err and "crate" not in out
    again = json.loads(iqp("solve model.lp --start best.sol --time-limit 0 --json --quiet").out)
    assert again["x"] == [3, 1, 0]


def test_a_bad_start_or_target_is_explained(iqp, tmp_path):
    (tmp_path / "big.sol").write_text("café 4\n")
    out, err = iqp("solve model.lp --start big.sol")
    assert err.count("breaks inequality row 1") == 1 and "optimal" in out
    (tmp_path / "other.sol").write_text("tea 4\n")
    assert "not a variable of the model" in iqp("solve model.lp --start other.sol", 2).err
    assert "would overwrite the model" in iqp("solve model.lp -o model.lp", 2).err
    assert "gap=-1" in iqp("solve model.lp --gap -1", 2).err
    write(Problem(None, [1], [[1]], [-1]), "none.lp")
    assert "no point" in iqp("solve none.lp -o none.sol").err
    assert not (tmp_path / "none.sol").exists()
