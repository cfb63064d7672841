"""The compiled exact solver for rows with non-negative coefficients. See docs/solver.md."""

from fractions import Fraction
from importlib import import_module

from iqp_core.compiled.kernel_groups import load
from iqp_core.forms.scope import obstacle
from iqp_core.problem import Problem
from iqp_core.solvers.backend import Attempt, Backend
from iqp_core.solvers.native.kernel_groups import ALWAYS, LATER


def _begin(problem: Problem, to_beat: Fraction | None) -> Attempt:
    from iqp_core.solvers.native.driver import NativeAttempt

    return NativeAttempt(problem, to_beat)


def _prepare() -> None:
    load(ALWAYS)
    import_module(f"{__name__}.driver")


def _refusal(problem: Problem) -> str | None:
    reason = obstacle(problem)
    return reason and f"{reason}. Use solver=auto or solver=scip."


BACKEND = Backend(_begin, _prepare, _refusal, groups=ALWAYS, later_kernels=LATER)
