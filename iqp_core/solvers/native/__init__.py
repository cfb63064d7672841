"""The compiled exact solver. See docs/solver.md."""

from importlib import import_module

from iqp_core.compiled.kernel_groups import load
from iqp_core.forms.side_rows import SplitRows
from iqp_core.problem import Problem
from iqp_core.solvers.backend import Attempt, Backend, Goal
from iqp_core.solvers.native.kernel_groups import ALWAYS, LATER


def _begin(problem: Problem, goal: Goal) -> Attempt:
    from iqp_core.solvers.native.driver import NativeAttempt

    return NativeAttempt(problem, goal)


def _prepare() -> None:
    load(ALWAYS)
    import_module(f"{__name__}.driver")


def _refusal(problem: Problem) -> str | None:
    reason = SplitRows.of(problem).obstacle()
    return reason and f"{reason}. Use solver=auto or solver=scip."


BACKEND = Backend(_begin, _prepare, _refusal, groups=ALWAYS, later_kernels=LATER)
