"""The compiled exact solver for rows with non-negative coefficients. See docs/solver.md."""

from importlib import import_module

from iqp_core.compiled.parts import Part, load
from iqp_core.forms.scope import obstacle
from iqp_core.problem import Problem
from iqp_core.solvers.backend import Backend, Outcome

_PARTS = (
    Part("the tree search", 13, f"{__name__}.exercises:trees"),
    Part("the search by cardinality", 5, f"{__name__}.exercises:cardinality"),
    Part("the local search", 2.5, f"{__name__}.exercises:local_search"),
)


def _minimize(problem: Problem, deadline: float, threads: int) -> Outcome:
    from iqp_core.solvers.native import driver

    return driver.minimize(problem, deadline, threads)


def _prepare() -> None:
    load(_PARTS)
    import_module(f"{__name__}.driver")


def _refusal(problem: Problem) -> str | None:
    reason = obstacle(problem)
    return reason and f"{reason}. Use solver=auto or solver=scip."


BACKEND = Backend(_minimize, _prepare, _refusal, parts=_PARTS)
