"""A solver's own options, checked by name and value before anything runs."""

from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

from iqp_core.errors import InputError
from iqp_core.parameters import typed_as
from iqp_core.solvers import check_solver
from iqp_core.user_functions import is_own_name

# These solvers see the objective shifted and scaled, so a value of it would mislead them.
_IN_OBJECTIVE_UNITS = {
    *("Cutoff", "BestObjStop", "BestBdStop", "MIPGapAbs"),
    *("limits/primal", "limits/dual", "limits/absgap"),
    *("objective_bound", "objective_target", "mip_abs_gap"),
}


def check_options(solver: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options under the solver's own names and types. Raises `InputError` if one will not do.

    Case is ignored, a dot may stand for SCIP's slash, and `seed` names each solver's own seed.
    """
    if not isinstance(options, Mapping):
        raise InputError(f"options={options!r:.40} is not valid: give a dict of names and values.")
    if not options or is_own_name(solver):
        return dict(options)
    check_solver(solver)
    engine: Any = None
    if solver not in ("auto", "native"):
        from iqp_core.solvers.external.process import engine_of

        engine = engine_of(solver)
    defaults = _defaults(engine) if engine else {"seed": 0}
    names = {_folded(name): name for name in defaults} | {"seed": engine.seed if engine else "seed"}
    checked = {}
    for key, given in options.items():
        if (name := names.get(_folded(key))) is None:
            nearest = get_close_matches(_folded(key), names, n=1)
            hint = f"Did you mean {solver}.{names[nearest[0]]}?" if nearest else "See its manual."
            hint = hint if engine else "It has only seed."
            raise InputError(f"solver={solver} has no option {key}. {hint}")
        if name in _IN_OBJECTIVE_UNITS:
            raise InputError(
                f"{solver}.{key} is a value of the objective, which {solver} sees shifted and "
                "scaled. Use gap or time_limit."
            )
        checked[name] = value = typed_as(type(defaults[name]), f"{solver}.{key}", given)
        if name == names["seed"] and not 0 <= int(value or 0) <= 10**9:
            raise InputError(f"{solver}.{key}={given} is not valid: give 0 to 1,000,000,000.")
        if engine and (fault := engine.option_fault(name, value)):
            raise InputError(f"{solver}.{key}={given} is not valid: {fault.rstrip('.')}.")
    return checked


@cache
def _defaults(engine: Any) -> dict[str, Any]:
    return engine.option_defaults()


def _folded(name: object) -> str:
    return str(name).lower().replace("/", ".")
