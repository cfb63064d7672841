"""The computing itself: one instance at a time is loaded, reduced, verified and solved."""

import math
import os
import tempfile
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import iqp_core
from iqp_core.child import report
from iqp_core.compiled.kernel_groups import PROGRESS, KernelGroup, load
from iqp_core.solving import kernels_needed, prepare
from pipeline.cells import Cell, Generated
from pipeline.record import REJECTED, Reduced, Shape, Solved, pack, unpack
from pipeline.request import ONLY_COUNTED, Work
from pipeline.trace import Recorder
from pipeline.user_code.parcel import Parcel
from pipeline.variants import Variant, links

_FINGERPRINT_DIGITS = 32
_LONGEST_REASON = 500
DIFFERS_FROM_STORED = "differs from the stored one"


class StepFailed(Exception):
    """The message is the reason to record."""


class Workbench:
    """Holds the current instance and its reductions. Every method returns only small values."""

    _problem: "iqp_core.Problem"
    _repeatable = ""  # the last cell whose instance came out the same twice

    def __init__(self) -> None:
        self._reductions: dict[str, iqp_core.Reduction] = {}
        self._parcel = Parcel()
        self._functions: dict[str, iqp_core.OwnFunction] = {}

    def call(self, method: str, arguments: tuple[Any, ...], seconds: float = math.inf) -> Any:
        """A method by name. Only a `Runner`, from outside, can hold it to `seconds`."""
        return getattr(self, method)(*arguments)

    def receive(self, parcel: Parcel) -> None:
        """A new process's first call. Each function is unpacked by the first step to need it."""
        self._parcel = parcel
        parcel.install()
        PROGRESS.set(report)

    def warm_up(self, work: Work, single_row: bool = True) -> None:
        load(kernels_for(work, single_row))
        for solver in _without_own(work).solvers:
            # A solver that is missing fails its own solves, and nothing else.
            with suppress(iqp_core.InputError, iqp_core.SolverError):
                prepare("none", solver, single_row)

    def rehearse(self, work: Work) -> None:
        """The first call of anything is slow, and would be charged to one instance."""
        for baseline in {name for rules in work.rules for name in links(rules)} & {
            *iqp_core.BASELINES
        }:
            with suppress(iqp_core.InputError):
                iqp_core.run_baseline(iqp_core.generate("qubo"), baseline)
        problem, work = iqp_core.generate("separable"), _without_own(work)
        for rules in work.rules:
            iqp_core.reduce(problem, rules)
        for solver in work.solvers:
            iqp_core.solve(problem, "none", solver, time_limit=1)

    def load(
        self, cell: Cell, replicate: int, seed: int, content: bytes, stored: Shape | None = None
    ) -> tuple[Shape, list[str]]:
        """The instance's shape, and any warnings from reading it."""
        remarks: list[str] = []
        self.unload()
        fingerprint = ""
        if isinstance(cell, Generated) and cell.code:
            self._problem = self._draw_own(cell, replicate, seed, stored)
            fingerprint = _fingerprint(self._problem)
        elif isinstance(cell, Generated):
            self._problem = iqp_core.generate(**cell.axes, seed=seed, replicate=replicate)
        else:
            self._problem, remarks = _read(os.path.basename(cell.path), content, cell.format)
        rows = len(self._problem.b_ub) + len(self._problem.b_eq)
        return Shape(self._problem.n, rows, self._problem.maximize, fingerprint), remarks

    def unload(self) -> None:
        self._reductions.clear()
        self.__dict__.pop("_problem", None)

    def reduce(self, rules: str) -> Reduced:
        try:
            only_counts = rules in ONLY_COUNTED and rules not in self._parcel.pickles
            return self._count(rules) if only_counts else self._reduce(rules)
        except iqp_core.NotApplicable as reason:
            return Reduced(self._problem.n, 0.0, {}, "", declined=_reason(reason))

    def _count(self, baseline: str) -> Reduced:
        removed, fixed, seconds = iqp_core.run_baseline(self._problem, baseline)
        reduced = Reduced(self._problem.n - len(removed), seconds, {baseline: len(removed)}, "")
        return self._with_values(reduced, removed, fixed or {})._replace(hides_values=fixed is None)

    def _reduce(self, rules: str) -> Reduced:
        chain = rules if rules in iqp_core.RULE_SETS else self._functions_of(rules)
        started = time.perf_counter()
        reduction = self._reductions[rules] = iqp_core.reduce(self._problem, chain)
        seconds = time.perf_counter() - started
        removed_by = {rule: int(count) for rule, count in reduction.removed_by.items() if count}
        reduced = Reduced(reduction.problem.n, seconds, removed_by, _fingerprint(reduction.problem))
        return self._with_values(reduced, reduction.removed.tolist(), reduction.fixed)

    def _with_values(self, reduced: Reduced, removed: list[int], fixed: dict[int, int]) -> Reduced:
        dependent = {j: 1 for j in removed if j not in fixed}
        return reduced._replace(
            fixed=pack(fixed, self._problem.n),
            nonzero=sum(1 for j in removed if fixed.get(j)),
            dependents=len(dependent),
            dependent=pack(dependent, self._problem.n),
        )

    def verify(self, rules: str, fingerprint: str) -> None:
        try:
            iqp_core.verify(self._problem, self._reduction(rules, fingerprint).certificate)
        except iqp_core.CertificateError as error:
            raise iqp_core.CertificateError(f"{REJECTED}: {error}") from None

    def solve(
        self, rules: str, fingerprint: str, solver: str, work: Work, fixed: str | None = None
    ) -> Solved:
        if rules in self._reductions or self._parcel.random.isdisjoint(links(rules)):
            reduction = self._reduction(rules, fingerprint)
        else:
            reduction = iqp_core.reduce(self._problem, lambda p: unpack(fixed or "", p.n))
        limit, trace = work.time_limit if math.isfinite(work.time_limit) else None, Recorder()
        (function,) = self._functions_of(solver)
        options = Variant.of(solver).options if function in iqp_core.SOLVERS else None
        solution = iqp_core.solve(
            reduction.problem,
            "none",
            function,
            limit,
            gap=work.gap,
            on_progress=trace,
            options=options,
        )
        support = packed = None
        if solution.x is not None:
            x = reduction.restore(solution.x)
            if not self._problem.is_feasible(x) or self._problem.objective(x) != solution.objective:
                raise iqp_core.SolverError(
                    "the restored point is infeasible or has another objective in the original"
                )
            used = {j: value for j, value in enumerate(x.tolist()) if value}
            support, packed = len(used), pack(used, len(x))
        return Solved(
            rules=rules,
            solver=solver,
            time_limit=work.time_limit,
            status=str(solution.status),
            objective=solution.objective,
            bound=float(solution.bound),
            seconds=solution.seconds,
            nodes=int(solution.nodes),
            support=support,
            x=packed,
            gap_limit=work.gap,
            trace=trace.text(solution.objective),
        )

    def _functions_of(self, label: str) -> list[Any]:
        """Each link, with the values that the label gives to its parameters."""
        variant = Variant.of(label)
        return [
            own.given(variant.keywords(own.name, own.signature().parameters))
            if variant.settings and not isinstance(own, str)
            else own
            for own in map(self._function, links(label))
        ]

    def _function(self, name: str) -> Any:
        """The user's function of that name. One of ours goes by the name itself."""
        if name in self._parcel.pickles and name not in self._functions:
            self._functions[name] = self._parcel.open(name)
        return self._functions.get(name, name)

    def _draw_own(
        self, cell: Generated, replicate: int, seed: int, stored: Shape | None
    ) -> "iqp_core.Problem":
        family = iqp_core.Family.of(self._function(cell.family))
        problem = family.draw(cell.values, seed, replicate)
        expected = stored.fingerprint if stored else _fingerprint(problem)
        if not stored and cell.key != self._repeatable:
            expected = _fingerprint(family.draw(cell.values, seed, replicate))
        if _fingerprint(problem) != expected and stored:
            raise iqp_core.InputError(
                f"the instance of {cell.family} {DIFFERS_FROM_STORED}, so its data or a library "
                "has changed; run the sweep again to compute its results anew"
            )
        if _fingerprint(problem) != expected:
            raise iqp_core.InputError(
                f"{cell.family} gave two instances for one seed. Draw only from its first argument"
            )
        self._repeatable = cell.key
        return problem

    def _reduction(self, rules: str, fingerprint: str) -> "iqp_core.Reduction":
        """The reduction on record, computed again if that was in an earlier run or process."""
        if rules not in self._reductions:
            self.reduce(rules)
        if _fingerprint(self._reductions[rules].problem) != fingerprint:
            cause = "a rule is random, or reads data that has changed; run the sweep again"
            if rules in iqp_core.RULE_SETS:
                cause = "the code has changed without a new version; choose another out="
            raise iqp_core.InputError(f"the reduced problem {DIFFERS_FROM_STORED}, so {cause}")
        return self._reductions[rules]


_workbench = Workbench()


def perform(method: str, arguments: tuple[Any, ...]) -> Any:
    """What a `Runner` calls: a method of its process's one workbench."""
    try:
        return _workbench.call(method, arguments)
    except Exception as error:
        raise StepFailed(_reason(error)) from None


def kernels_for(work: Work, single_row: bool) -> list[KernelGroup]:
    """The compiled code that the work needs."""
    work = _without_own(work)
    solvers = work.solvers or (None,)
    return [
        group for r in work.rules for s in solvers for group in kernels_needed(r, s, single_row)
    ]


def _without_own(work: Work) -> Work:
    """A user's function runs on the sweep's instances alone."""
    used = {"none", *(name for label in (*work.rules, *work.solvers) for name in links(label))}
    return replace(
        work,
        rules=tuple(rules for rules in iqp_core.RULE_SETS if rules in used),
        solvers=tuple(solver for solver in iqp_core.SOLVERS if solver in used),
    )


def _reason(error: Exception) -> str:
    text = " ".join(str(error).split())[:_LONGEST_REASON]
    if isinstance(error, iqp_core.InputError | iqp_core.CertificateError | iqp_core.OwnCodeError):
        return text
    kind = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return f"{kind}: {text}" if text else kind


def _fingerprint(problem: "iqp_core.Problem") -> str:
    return problem.fingerprint[:_FINGERPRINT_DIGITS]


def _read(name: str, content: bytes, format: str) -> tuple["iqp_core.Problem", list[str]]:
    with tempfile.TemporaryDirectory(prefix="iqp-sweep-") as folder:
        path = Path(folder, name)
        path.write_bytes(content)
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                problem = iqp_core.read(path, format or None)
            return problem, [str(each.message).replace(folder + os.sep, "") for each in caught]
        except iqp_core.InputError as error:
            raise iqp_core.InputError(str(error).replace(folder + os.sep, "")) from None
