"""Variable reduction and exact solving for integer quadratic programs.

Names load on first use, so that a command's `--help` imports nothing heavy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_NAMES_BY_MODULE = {
    "baselines": ("BASELINES", "NotApplicable", "Removal", "baseline_version", "run_baseline"),
    "bridges": ("convert",),
    "certificate": ("Certificate", "verify"),
    "paper.continuous": ("Relaxation", "solve_relaxation"),
    "paper.necessary_conditions": ("necessary_conditions",),
    "durations": ("parse_duration",),
    "errors": ("CertificateError", "InputError", "InputWarning", "OwnCodeError", "SolverError"),
    "formats": ("read", "write"),
    "families": ("FAMILIES", "Family", "GENERATOR_VERSION", "check_parameters", "generate"),
    "heuristics.good_point": ("find_incumbent",),
    "paper.examples": ("PAPER_EXAMPLES",),
    "user_functions": ("OwnFunction",),
    "checking": ("RuleCheck", "check_rule"),
    "problem": ("Problem",),
    "reduction": ("Reduction", "reduce"),
    "rules": ("RULE_NAMES", "RULE_SETS", "RULE_SET_VERSIONS"),
    "solution": ("Answer", "Solution", "SolveProgress", "Status"),
    "solvers": ("SOLVERS", "check_solver"),
    "solvers.choice": ("choose_solver",),
    "solvers.options": ("check_options",),
    "solving": ("solve", "warm_up"),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULE_OF)

if TYPE_CHECKING:
    from iqp_core.baselines import BASELINES, NotApplicable, Removal, baseline_version, run_baseline
    from iqp_core.bridges import convert
    from iqp_core.certificate import Certificate, verify
    from iqp_core.checking import RuleCheck, check_rule
    from iqp_core.durations import parse_duration
    from iqp_core.errors import (
        CertificateError,
        InputError,
        InputWarning,
        OwnCodeError,
        SolverError,
    )
    from iqp_core.families import FAMILIES, GENERATOR_VERSION, Family, check_parameters, generate
    from iqp_core.formats import read, write
    from iqp_core.heuristics.good_point import find_incumbent
    from iqp_core.paper.continuous import Relaxation, solve_relaxation
    from iqp_core.paper.examples import PAPER_EXAMPLES
    from iqp_core.paper.necessary_conditions import necessary_conditions
    from iqp_core.problem import Problem
    from iqp_core.reduction import Reduction, reduce
    from iqp_core.rules import RULE_NAMES, RULE_SET_VERSIONS, RULE_SETS
    from iqp_core.solution import Answer, Solution, SolveProgress, Status
    from iqp_core.solvers import SOLVERS, check_solver
    from iqp_core.solvers.choice import choose_solver
    from iqp_core.solvers.options import check_options
    from iqp_core.solving import solve, warm_up
    from iqp_core.user_functions import OwnFunction


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'iqp_core' has no attribute {name!r}")
    value = getattr(import_module(f"iqp_core.{_MODULE_OF[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
