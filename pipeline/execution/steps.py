"""Bring one instance's record up to date, step by step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pipeline.cells import Cell, Generated
from pipeline.execution.workbench import StepFailed
from pipeline.record import Record
from pipeline.request import Action, Work
from pipeline.variants import links

_SLOWNESS_OF_FULL = 5

# Calls a method of a Workbench by name, and gives it so many seconds.
Call = Callable[[str, tuple[Any, ...], float], Any]
# A model that would have more is sparse.
_MOST_COEFFICIENTS = 10**8


@dataclass
class Task:
    """An instance and what is known of it. `content` is a model file's bytes."""

    cell: Cell
    replicate: int
    record: Record
    content: bytes = b""

    def fail(self, work: Work, reason: str) -> None:
        """Record that none of the missing steps could run."""
        for step in self.record.missing(work):
            if not (step.action == "verify" and self.record.rejected(step.rules)):
                self.record.failures[step] = reason


def complete(task: Task, seed: int, work: Work, hang_limit: float | None, call: Call) -> None:
    """Run the missing steps. One that fails is recorded, and takes down only those that need it."""
    record = task.record
    try:
        arguments = (task.cell, task.replicate, seed, task.content, record.shape)
        record.shape, record.warnings = call(
            "load", arguments, hang_limit or _patience(_size(task))
        )
    except StepFailed as error:
        task.fail(work, f"load: {error}")
        return
    variables, rows = record.shape[:2]
    patience = _patience(min(variables * (variables + 10 * rows), _MOST_COEFFICIENTS))
    failed_solves: dict[tuple[str, str], str] = {}
    for step in record.missing(work):
        reason = _obstacle(record, step, failed_solves)
        if reason is None:
            try:
                factor = _SLOWNESS_OF_FULL if {"full", "presolve"} & {*links(step.rules)} else 1
                _run(record, step, work, hang_limit or factor * patience, call)
                record.failures.pop(step, None)
                continue
            except StepFailed as error:
                reason = f"{step}: {error}"
        if not (step.action == "verify" and record.rejected(step.rules)):
            record.failures[step] = reason
        if step.action == "solve" and step.rules in record.reductions:
            failed_solves[record.reductions[step.rules].fingerprint, step.solver] = reason


def _obstacle(
    record: Record, step: Action, failed_solves: dict[tuple[str, str], str]
) -> str | None:
    if step.action == "reduce":
        return None
    if step.rules not in record.reductions:
        return record.failures[Action("reduce", step.rules)]
    return failed_solves.get((record.reductions[step.rules].fingerprint, step.solver))


def _run(record: Record, step: Action, work: Work, patience: float, call: Call) -> None:
    if step.action == "reduce":
        record.reductions[step.rules] = call("reduce", (step.rules,), patience)
        return
    reduced = record.reductions[step.rules]
    if reduced.declined:
        return
    if step.action == "verify":
        call("verify", (step.rules, reduced.fingerprint), patience)
        record.reductions[step.rules] = reduced._replace(verified=True)
        return
    arguments = (step.rules, reduced.fingerprint, step.solver, work, reduced.fixed)
    reused = record.reusable(step, work)
    record.solves.append(reused or call("solve", arguments, work.time_limit + patience))


def _size(task: Task) -> int:
    if not isinstance(task.cell, Generated):
        return len(task.content)
    return task.cell.count("n") * (task.cell.count("n") + task.cell.count("m"))


def _patience(coefficients: int) -> float:
    """Seconds that a step may take, beyond its time limit if it has one, before it has hung."""
    return 30 + 1e-4 * coefficients
