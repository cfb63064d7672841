"""The computing itself: one instance at a time is loaded, reduced, verified and solved."""

import math
import os
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import iqp_core
from iqp_core.compiled.parts import Compilation, Part
from iqp_core.solving import kernel_parts
from pipeline.cells import Cell, Generated
from pipeline.record import REJECTED, Reduced, Shape, Solved
from pipeline.request import Work

_FINGERPRINT_DIGITS = 32
_LONGEST_REASON = 500


class StepFailed(Exception):
    """The message is the reason to record."""


class Workbench:
    """Holds the current instance and its reductions. Every method returns only small values."""

    _problem: "iqp_core.Problem"

    def __init__(self) -> None:
        self._reductions: dict[str, iqp_core.Reduction] = {}

    def call(self, method: str, arguments: tuple[Any, ...], seconds: float = math.inf) -> Any:
        """A method by name. Only a `Runner`, from outside, can hold it to `seconds`."""
        return getattr(self, method)(*arguments)

    def compile(self, work: Work, single_row: bool) -> None:
        with Compilation(parts_for(work, single_row)) as compilation:
            compilation.wait()

    def warm_up(self, work: Work, single_row: bool = True) -> None:
        for rules in work.rules:
            iqp_core.warm_up(rules, None, single_row=single_row)
        for solver in work.solvers:
            # A solver that is missing fails its own solves, and nothing else.
            with suppress(iqp_core.InputError, iqp_core.SolverError):
                iqp_core.warm_up("none", solver)

    def rehearse(self, work: Work) -> None:
        """The first call of anything is slow, and would be charged to one instance."""
        problem = iqp_core.generate("separable")
        for rules in work.rules:
            iqp_core.reduce(problem, rules)
        for solver in work.solvers:
            iqp_core.solve(problem, "none", solver, time_limit=1)

    def load(
        self, cell: Cell, replicate: int, seed: int, content: bytes
    ) -> tuple[Shape, list[str]]:
        """The instance's shape, and any warnings from reading it."""
        remarks: list[str] = []
        self._reductions.clear()
        self.__dict__.pop("_problem", None)
        if isinstance(cell, Generated):
            self._problem = iqp_core.generate(**cell._asdict(), seed=seed, replicate=replicate)
        else:
            self._problem, remarks = _read(os.path.basename(cell.path), content)
        rows = len(self._problem.b_ub) + len(self._problem.b_eq)
        return Shape(self._problem.n, rows, self._problem.maximize), remarks

    def reduce(self, rules: str) -> Reduced:
        started = time.perf_counter()
        reduction = self._reductions[rules] = iqp_core.reduce(self._problem, rules)
        seconds = time.perf_counter() - started
        removed_by = {rule: int(count) for rule, count in reduction.removed_by.items() if count}
        return Reduced(reduction.problem.n, seconds, removed_by, _fingerprint(reduction))

    def verify(self, rules: str, fingerprint: str) -> None:
        try:
            iqp_core.verify(self._problem, self._reduction(rules, fingerprint).certificate)
        except iqp_core.CertificateError as error:
            raise iqp_core.CertificateError(f"{REJECTED}: {error}") from None

    def solve(self, rules: str, fingerprint: str, solver: str, time_limit: float) -> Solved:
        reduction = self._reduction(rules, fingerprint)
        limit = time_limit if math.isfinite(time_limit) else None
        solution = iqp_core.solve(reduction.problem, "none", solver, limit, threads=1)
        support = None
        if solution.x is not None:
            x = reduction.restore(solution.x)
            if not self._problem.is_feasible(x) or self._problem.objective(x) != solution.objective:
                raise iqp_core.SolverError(
                    "the restored point is infeasible or has another objective in the original"
                )
            support = int((x != 0).sum())
        return Solved(
            rules=rules,
            solver=solver,
            time_limit=time_limit,
            status=str(solution.status),
            objective=solution.objective,
            bound=float(solution.bound),
            seconds=solution.seconds,
            nodes=int(solution.nodes),
            support=support,
        )

    def _reduction(self, rules: str, fingerprint: str) -> "iqp_core.Reduction":
        """The reduction on record, computed again if that was in an earlier run or process."""
        if rules not in self._reductions:
            self.reduce(rules)
        if _fingerprint(self._reductions[rules]) != fingerprint:
            raise iqp_core.InputError(
                "the reduced problem differs from the stored one, so the code has changed "
                "without a new version; choose another folder with out="
            )
        return self._reductions[rules]


_workbench = Workbench()


def perform(method: str, arguments: tuple[Any, ...]) -> Any:
    """What a `Runner` calls: a method of its process's one workbench."""
    try:
        return _workbench.call(method, arguments)
    except Exception as error:
        raise StepFailed(_reason(error)) from None


def parts_for(work: Work, single_row: bool) -> list[Part]:
    """The compiled code that the work needs."""
    solvers = work.solvers or (None,)
    return [part for r in work.rules for s in solvers for part in kernel_parts(r, s, single_row)]


def _reason(error: Exception) -> str:
    text = " ".join(str(error).split())[:_LONGEST_REASON]
    if isinstance(error, iqp_core.InputError | iqp_core.CertificateError):
        return text
    kind = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return f"{kind}: {text}" if text else kind


def _fingerprint(reduction: "iqp_core.Reduction") -> str:
    return reduction.problem.fingerprint[:_FINGERPRINT_DIGITS]


def _read(name: str, content: bytes) -> tuple["iqp_core.Problem", list[str]]:
    with tempfile.TemporaryDirectory(prefix="iqp-sweep-") as folder:
        path = Path(folder, name)
        path.write_bytes(content)
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                problem = iqp_core.read(path)
            return problem, [str(each.message).replace(folder + os.sep, "") for each in caught]
        except iqp_core.InputError as error:
            raise iqp_core.InputError(str(error).replace(folder + os.sep, "")) from None
