"""The compiled exact solver for rows with non-negative coefficients. See docs/solver.md."""

from functools import cache

from iqp_core.problem import Problem
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.native.scope import refusal

__all__ = ["minimize", "prepare", "refusal"]


@cache
def prepare() -> None:
    from iqp_core.solvers.native import driver

    driver.compile_kernels()


def minimize(problem: Problem, deadline: float, threads: int) -> Outcome:
    from iqp_core.solvers.native import driver

    return driver.minimize(problem, deadline, threads)
