"""Which steps run on an instance, given what is already known of it."""

from dataclasses import replace

import pytest

from pipeline.cells import Generated
from pipeline.execution.steps import Task, complete
from pipeline.execution.workbench import StepFailed, Workbench
from pipeline.record import REJECTED, Record
from pipeline.request import Action, Work

# The paper's rules remove nothing from this instance.
CELL = Generated.from_plain(["general", 12, 5, 0, 0.0, 5.0])
WORK = Work(("none", "paper"), ("auto",), 5.0, False)


def run(record, work, failing=()):
    """Complete a record that has been through storage, and return it and the methods called."""
    workbench, called = Workbench(), []

    def call(method, arguments, seconds):
        called.append(method)
        if (method, arguments[0]) in failing:
            raise StepFailed(REJECTED if method == "verify" else "planted")
        return workbench.call(method, arguments)

    task = Task(CELL, 0, Record.from_json(record.to_json()))
    complete(task, 0, work, None, call)
    return task.record, called


def test_identical_reduced_problems_are_solved_once():
    record, called = run(Record(), WORK)
    assert called == ["load", "reduce", "reduce", "solve"]
    original, copy = record.solves
    assert copy == original._replace(rules="paper", reused=True, x=None)
    assert record.missing(WORK) == []


def test_a_rule_set_added_later_reuses_the_stored_solve():
    record, _ = run(Record(), replace(WORK, rules=("none",)))
    record, called = run(record, WORK)
    assert called == ["load", "reduce"] and record.solves[1].reused


def test_an_unproved_solve_is_not_reused_under_a_larger_limit():
    record, _ = run(Record(), WORK)
    record.solves = [solved._replace(status="time_limit") for solved in record.solves]
    assert record.missing(WORK) == []
    record, called = run(record, replace(WORK, time_limit=6.0))
    assert called == ["load", "solve"]
    assert [(s.time_limit, s.reused) for s in record.solves[2:]] == [(6.0, False), (6.0, True)]


def test_verifying_later_keeps_the_stored_timings():
    before, _ = run(Record(), WORK)
    after, called = run(before, replace(WORK, verify=True))
    assert called == ["load", "verify", "verify"]
    assert after.reductions["paper"] == before.reductions["paper"]._replace(verified=True)


def test_a_rejected_certificate_withholds_the_rate_until_it_passes():
    record, _ = run(Record(), replace(WORK, verify=True), failing=[("verify", "paper")])
    assert record.rates("paper")[0] != record.rates("none")[0] == 0
    assert record.missing(WORK) == [Action("verify", "paper")]
    record, _ = run(record, WORK, failing=[("load", CELL)])
    assert record.rejected("paper")
    record, _ = run(record, WORK)
    assert record.rates("paper")[0] == 0 and not record.failures


def test_a_failed_reduction_takes_down_only_its_own_solves():
    record, _ = run(Record(), WORK, failing=[("reduce", "paper")])
    assert set(record.failures) == {Action("reduce", "paper"), Action("solve", "paper", "auto")}
    assert [solved.rules for solved in record.solves] == ["none"]


def test_a_failed_solve_is_not_tried_again_on_an_identical_problem():
    record, called = run(Record(), WORK, failing=[("solve", "none")])
    assert called.count("solve") == 1 and len(record.failures) == 2


def test_a_reduction_that_no_longer_repeats_is_not_solved():
    record, _ = run(Record(), replace(WORK, solvers=()))
    record.reductions["none"] = record.reductions["none"]._replace(fingerprint="other")
    with pytest.raises(ValueError, match="differs from the stored one"):
        run(record, WORK)
