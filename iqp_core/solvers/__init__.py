"""The registry of back ends."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from iqp_core.errors import InputError, unknown_choice
from iqp_core.user_functions import OwnFunction, is_own_name

if TYPE_CHECKING:
    from iqp_core.problem import Problem
    from iqp_core.solvers.backend import Backend

_MODULES = {
    "native": "native",
    **{name: f"external.{name}" for name in ("scip", "highs", "gurobi")},
}
SOLVERS = ("auto", *_MODULES)


def check_solver(name: Any, problem: "Problem | None" = None, *, early: bool = False) -> None:
    """Raise `InputError` unless `name` is an installed solver that can take `problem`.

    With `early` the problem has yet to be reduced, and only what rules must not change counts.
    """
    if is_own_name(name):
        load_backend(name)
        return
    if name not in SOLVERS:
        hint = unknown_choice("solver", name, SOLVERS)
        raise InputError(f"{hint} Name a function of your own as in mylab.cplex.")
    if name == "gurobi" and find_spec("gurobipy") is None:
        raise InputError(
            "solver=gurobi needs gurobipy, which is not installed. "
            "Run `pip install gurobipy` (the `gurobi` extra), or use solver=auto."
        )
    if problem is not None and name != "auto":
        backend = load_backend(name)
        refusal = backend.early_refusal(problem)
        if refusal or (not early and (refusal := backend.refusal(problem.as_minimization()))):
            raise InputError(f"solver={name} cannot take this problem: {refusal}")


def load_backend(name: Any) -> "Backend":
    """For "auto", the one that it usually picks."""
    if is_own_name(name):
        return import_module(f"{__name__}.user_solver").own_backend(OwnFunction.of(name))
    return import_module(f"{__name__}.{_MODULES.get(name, 'native')}").BACKEND
