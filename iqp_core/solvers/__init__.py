"""The registry of back ends."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, cast

from iqp_core.errors import InputError, unknown_choice

if TYPE_CHECKING:
    from iqp_core.problem import Problem
    from iqp_core.solvers.backend import Backend

BACKENDS = ("native", "scip", "highs", "gurobi")
SOLVERS = ("auto", *BACKENDS)


def check_solver(name: str, problem: "Problem | None" = None) -> None:
    """Raise `InputError` unless `name` is an installed solver that can take `problem`."""
    if name not in SOLVERS:
        raise unknown_choice("solver", name, SOLVERS)
    if name == "gurobi" and find_spec("gurobipy") is None:
        raise InputError(
            "solver=gurobi needs gurobipy, which is not installed. "
            "Run `pip install gurobipy` (the `gurobi` extra), or use solver=auto."
        )
    if problem is not None and name != "auto":
        refusal = load_backend(name).refusal(problem.as_minimization())
        if refusal:
            raise InputError(f"solver={name} cannot take this problem: {refusal}")


def load_backend(name: str) -> "Backend":
    return cast("Backend", import_module(f"{__name__}.{name}"))
