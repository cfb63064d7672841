"""Variable reduction and exact solving for integer quadratic programs.

Names load on first use, so that a command's `--help` imports nothing heavy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_NAMES_BY_MODULE = {
    "certificate": ("Certificate", "verify"),
    "paper.continuous": ("Relaxation", "solve_relaxation"),
    "paper.necessary_conditions": ("necessary_conditions",),
    "durations": ("parse_duration",),
    "errors": ("CertificateError", "InputError", "OwnCodeError", "SolverError"),
    "formats": ("read", "write"),
    "families": ("FAMILIES", "Family", "GENERATOR_VERSION", "check_parameters", "generate"),
    "heuristics": ("find_incumbent",),
    "paper.examples": ("PAPER_EXAMPLES",),
    "own": ("OwnFunction",),
    "checking": ("RuleCheck", "check_rule"),
    "problem": ("Problem",),
    "reduction": ("Reduction", "reduce"),
    "rules": ("RULE_NAMES", "RULE_SETS", "RULE_SET_VERSIONS"),
    "solution": ("Answer", "Solution", "Status"),
    "solvers": ("SOLVERS", "check_solver"),
    "solvers.choice": ("choose_solver",),
    "solving": ("solve", "warm_up"),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULE_OF)

if TYPE_CHECKING:
    from iqp_core.certificate import Certificate as Certificate
    from iqp_core.certificate import verify as verify
    from iqp_core.checking import RuleCheck as RuleCheck
    from iqp_core.checking import check_rule as check_rule
    from iqp_core.durations import parse_duration as parse_duration
    from iqp_core.errors import CertificateError as CertificateError
    from iqp_core.errors import InputError as InputError
    from iqp_core.errors import OwnCodeError as OwnCodeError
    from iqp_core.errors import SolverError as SolverError
    from iqp_core.families import FAMILIES as FAMILIES
    from iqp_core.families import GENERATOR_VERSION as GENERATOR_VERSION
    from iqp_core.families import Family as Family
    from iqp_core.families import check_parameters as check_parameters
    from iqp_core.families import generate as generate
    from iqp_core.formats import read as read
    from iqp_core.formats import write as write
    from iqp_core.heuristics import find_incumbent as find_incumbent
    from iqp_core.own import OwnFunction as OwnFunction
    from iqp_core.paper.continuous import Relaxation as Relaxation
    from iqp_core.paper.continuous import solve_relaxation as solve_relaxation
    from iqp_core.paper.examples import PAPER_EXAMPLES as PAPER_EXAMPLES
    from iqp_core.paper.necessary_conditions import necessary_conditions as necessary_conditions
    from iqp_core.problem import Problem as Problem
    from iqp_core.reduction import Reduction as Reduction
    from iqp_core.reduction import reduce as reduce
    from iqp_core.rules import RULE_NAMES as RULE_NAMES
    from iqp_core.rules import RULE_SET_VERSIONS as RULE_SET_VERSIONS
    from iqp_core.rules import RULE_SETS as RULE_SETS
    from iqp_core.solution import Answer as Answer
    from iqp_core.solution import Solution as Solution
    from iqp_core.solution import Status as Status
    from iqp_core.solvers import SOLVERS as SOLVERS
    from iqp_core.solvers import check_solver as check_solver
    from iqp_core.solvers.choice import choose_solver as choose_solver
    from iqp_core.solving import solve as solve
    from iqp_core.solving import warm_up as warm_up


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'iqp_core' has no attribute {name!r}")
    value = getattr(import_module(f"iqp_core.{_MODULE_OF[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
