"""Other tools' models. A bridge is named after its library, and has `problem_from(model)`."""

from importlib import import_module
from typing import Any

from iqp_core.certificate import paused_collector
from iqp_core.errors import InputError
from iqp_core.problem import Problem

_LIBRARIES = ("dimod", "pyomo", "gurobipy", "cvxpy")


def convert(model: Any) -> Problem:
    """A dimod BQM or CQM, a Pyomo model or a gurobipy model, as a `Problem` with its labels.

    A spin s becomes the binary variable (s + 1) / 2. Continuous variables are absorbed as in
    `read`, and whatever else a `Problem` cannot hold raises `InputError`.
    """
    if isinstance(model, Problem):
        return model
    for kind in type(model).__mro__:
        if (library := kind.__module__.partition(".")[0]) in _LIBRARIES:
            with paused_collector():
                return import_module(f"{__name__}.{library}").problem_from(model)
    raise not_a_model(model)


def not_a_model(model: object) -> InputError:
    return InputError(
        "convert takes a dimod BQM or CQM, a Pyomo ConcreteModel or a gurobipy Model, not "
        f"{type(model).__name__}. For a file call read(path), and for arrays Problem(Q, c, ...)."
    )
