"""Other people's reductions, to set beside a rule on the same instances.

A baseline is a module of its own name, with the function `count(problem)`.
"""

from functools import cache
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, NamedTuple

from iqp_core.errors import InputError, unknown_choice

if TYPE_CHECKING:
    from iqp_core.problem import Problem

# The package behind each, and our extra that installs it.
_PACKAGES = {
    "roof_duality": ("dwave-preprocessing", "dwave"),
    "scip_presolve": ("pyscipopt", ""),
    "gurobi_presolve": ("gurobipy", "gurobi"),
}
BASELINES = tuple(_PACKAGES)


class NotApplicable(InputError):
    """A baseline cannot take this problem. The message says why."""


class Removal(NamedTuple):
    """The original variables that went, and the values of those that were fixed, if it tells.

    `seconds` leaves out building the peer's model.
    """

    removed: list[int]
    fixed: dict[int, int] | None
    seconds: float


def run_baseline(problem: "Problem", name: str) -> Removal:
    """What one of `BASELINES` removes. Raises `NotApplicable` if it cannot take the problem."""
    baseline_version(name)
    return import_module(f"{__name__}.{name}").count(problem.as_minimization())


@cache
def baseline_version(name: str) -> str:
    """That of the package behind it. Raises `InputError` if that is not installed."""
    if name not in _PACKAGES:
        raise unknown_choice("baseline", name, BASELINES)
    package, extra = _PACKAGES[name]
    try:
        return version(package)
    except PackageNotFoundError:
        raise InputError(
            f"rules={name} needs {package}, which is not installed. Run `pip install {package}`"
            + (f" (the `{extra}` extra)." if extra else ".")
        ) from None
