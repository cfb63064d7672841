"""The compiled exact solver for rows with non-negative coefficients. See docs/solver.md."""

from importlib import import_module

from iqp_core.compiled.parts import Part, load
from iqp_core.problem import Problem
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.native.scope import refusal

__all__ = ["PARTS", "minimize", "prepare", "refusal"]

PARTS = (
    Part("the tree search", 13, f"{__name__}.exercises:trees"),
    Part("the search by cardinality", 5, f"{__name__}.exercises:cardinality"),
    Part("the local search", 2.5, f"{__name__}.exercises:local_search"),
)


def prepare() -> None:
    load(PARTS)
    # A solve's time leaves out importing too.
    import_module(f"{__name__}.driver")


def minimize(problem: Problem, deadline: float, threads: int) -> Outcome:
    from iqp_core.solvers.native import driver

    return driver.minimize(problem, deadline, threads)
