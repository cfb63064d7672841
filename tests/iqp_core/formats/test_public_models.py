"""Published models against their published values. Their index is public/index.tsv."""

import csv

import pytest

from iqp_core import RULE_SETS, InputError, read, reduce, solve, write
from tests.support.model_files import scip_solves

# Short, so that the suite is quick: an unproved solve still has its point and bound checked.
SECONDS = 0.1


@pytest.fixture
def index(instances):
    with (instances / "public" / "index.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    return {instances / "public" / row["file"]: row for row in rows}


def published(index):
    for path, row in index.items():
        if "continuous" not in row["variables"] and row["published_value"]:
            yield path, read(path), float(row["published_value"])


def brackets(problem, value, objective, bound):
    """Whether the value lies between a bound and a point's objective, to its printed digits."""
    sign = -1 if problem.maximize else 1
    reached = objective is None or sign * value <= sign * objective + 1e-5
    return reached and sign * bound <= sign * value + 1e-5


def test_integer_models_read_and_the_others_are_refused(index):
    for path, row in index.items():
        if "continuous" in row["variables"]:
            with pytest.raises(InputError, match="continuous"):
                read(path)
        else:
            problem = read(path)
            assert problem.n == sum(int(part.split()[0]) for part in row["variables"].split("+"))
            assert problem.maximize == (row["sense"] == "max")


def test_qplib_0067_is_one_problem_in_both_formats(instances):
    assert read(instances / "public/QPLIB_0067.lp") == read(instances / "public/QPLIB_0067.qplib")


@pytest.mark.parametrize("rules", RULE_SETS)
def test_no_solve_contradicts_a_published_value(index, rules):
    proved = 0
    for path, problem, value in published(index):
        solution = solve(problem, rules, time_limit=SECONDS)
        assert solution.status in ("optimal", "time_limit"), path
        assert brackets(problem, value, solution.objective, solution.bound), path
        proved += solution.status == "optimal"
    assert proved


@pytest.mark.parametrize(("rules", "ending"), [("paper", "mps"), ("probing", "lp")])
def test_scip_agrees_on_each_written_reduced_model(index, tmp_path, rules, ending):
    proved = 0
    for path, problem, value in published(index):
        reduction = reduce(problem, rules)
        write(reduction.problem, tmp_path / f"reduced.{ending}")
        status, objective, bound = scip_solves(tmp_path / f"reduced.{ending}", time_limit=SECONDS)
        assert status in ("optimal", "timelimit"), path
        assert brackets(problem, value, objective, bound), path
        proved += status == "optimal"
    assert proved
