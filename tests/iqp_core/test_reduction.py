import csv
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iqp_core
from iqp_core import (
    RULE_NAMES,
    RULE_SETS,
    Certificate,
    InputError,
    Problem,
    generate,
    reduce,
    verify,
)
from tests.support.brute_force import feasible_points, optimum
from tests.support.strategies import problems

DOCS = Path(__file__).parents[2] / "docs"
SHAPES = {
    "packing": problems(equalities=False),
    "equalities": problems(),
    "separable": problems(separable=True),
    "signed": problems(signed_rows=True),
    "fractional": problems(signed_rows=True, fractional=True),
}


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=50)
@given(data=st.data())
def test_no_rule_set_changes_the_optimum(shape, data):
    problem = data.draw(SHAPES[shape])
    best, before = optimum(problem), set()
    for rules in RULE_SETS[:-1]:
        reduction = reduce(problem, rules)
        assert optimum(reduction.problem) == best
        assert before <= set(reduction.removed)
        before = set(reduction.removed)
        assert sum(reduction.removed_by.values()) == len(reduction.removed)
        sentences = sum(len(step.get("ranges", [0])) for step in reduction.certificate.steps)
        assert len(reduction.explanations()) == sentences
        verify(problem, Certificate.from_json(reduction.certificate.to_json()))
        for y in feasible_points(reduction.problem)[-2:]:
            x = reduction.restore(y)
            assert problem.is_feasible(x)
            assert problem.objective(x) == reduction.problem.objective(y)
    assert best is None or len(reduce(problem, "presolve").removed) >= len(before)


@pytest.mark.parametrize("equalities", [0, 1])
@pytest.mark.parametrize("correlation", [-1, 0, 1])
@pytest.mark.parametrize("family", ["general", "separable"])
def test_larger_problems_keep_their_optimum(family, correlation, equalities):
    problem = generate(family, 26, 3, equalities=equalities, correlation=correlation, capacity=3)
    reduction = reduce(problem, "probing")
    solutions = [iqp_core.solve(p, "none") for p in (problem, reduction.problem)]
    assert solutions[0].objective == solutions[1].objective
    verify(problem, reduction.certificate)


def test_sense_constant_and_names_are_kept():
    problem = Problem(None, [1, 3], [[2, 2]], [5], constant=7, maximize=True, names=["oak", "elm"])
    reduction = reduce(problem)
    reduced = reduction.problem
    assert (reduced.names, reduced.constant, reduced.maximize) == (("elm",), 7, True)
    assert reduction.restore([2]).tolist() == [0, 2]
    assert "oak" in reduction.explanations()[0] and "1 × elm" in reduction.explanations()[0]
    assert set(reduction.removed_by) < set(RULE_NAMES)


def test_everything_can_go():
    reduction = reduce(Problem(None, [1, 2], [[1, 1]], [3]), "probing")
    assert reduction.problem.n == 0 and reduction.restore([]).tolist() == [0, 0]
    assert reduce(reduction.problem).problem.n == 0


def test_results_repeat():
    problem = generate("general", 40, 5, correlation=1)
    first, second = (reduce(problem, "probing").certificate.to_json() for _ in range(2))
    assert first == second


def test_a_passed_deadline_stops_the_rules():
    problem = generate("separable", 30, 2)
    assert reduce(problem, deadline=time.monotonic() - 1).problem == problem


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"upper": 1}, "upper bound that the rows do not imply"),
        ({"lower": 1}, "lower bound other than 0"),
        ({"lower": 9}, "admit no point"),
        ({"A_eq": [[1, 1]], "b_eq": [5]}, "equality row"),
        ({"A_ub": [[-2, 3]]}, "No finite range"),
        ({"c": [-1, 1e-200]}, "too small"),
    ],
)
def test_notes_say_why_nothing_was_removed(changes, reason):
    data = {"Q": [[0, -9], [-9, 0]], "c": [-1, -1], "A_ub": [[2, 3]], "b_ub": [12]}
    reduction = reduce(Problem(**data | changes))
    assert not len(reduction.removed) and reason in " ".join(reduction.notes)


@pytest.mark.parametrize("y", [[1, 2], [0.5], [np.nan], ["a"], [1e30], None])
def test_restore_refuses_what_is_not_a_point(y):
    with pytest.raises(InputError):
        reduce(Problem(None, [-1, -2], [[1, 1]], [3])).restore(y)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="Did you mean 'strong'"):
        reduce(generate(), "Stronk")
    with pytest.raises(InputError, match="takes a Problem"):
        reduce("model.lp")


def test_none_and_verify_load_neither_rules_nor_numba():
    script = (
        "import sys, iqp_core as c; p = c.generate(); c.verify(p, c.reduce(p, 'none').certificate);"
        "assert not [m for m in sys.modules if m.startswith(('numba', 'iqp_core.rules.state'))]"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=DOCS.parent)


@pytest.mark.parametrize("page", ["rules.md", "certificates.md", "paper.md"])
def test_the_manuals_examples(page, capsys):
    text = (DOCS / page).read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", text, re.DOTALL)
    assert len(examples) == text.count("```python") > 0
    names = {}
    for code, output in examples:
        exec(code, names)
        assert capsys.readouterr().out == output


def test_reference_instances(instances):
    with open(instances / "generated" / "index.tsv") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            problem = iqp_core.read(instances / "generated" / f"{row['name']}.npz")
            assert len(reduce(problem, "paper").removed) >= int(row["removed_paper"])
            reduction = reduce(problem, "strong")
            assert len(reduction.removed) >= int(row["removed_tight"])
            if problem.n <= 100:
                assert iqp_core.solve(reduction.problem, "none").objective == float(
                    row["objective"]
                )


def test_reference_knapsack(instances):
    reduced = reduce(iqp_core.read(instances / "public" / "exnsd16.lp")).problem
    assert reduced.n <= 198 and iqp_core.solve(reduced, "none").objective == 1029680
