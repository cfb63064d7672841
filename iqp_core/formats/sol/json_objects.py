"""The JSON of Gurobi and of `iqp solve --json`."""

import json
from collections.abc import Sequence
from typing import Any

from iqp_core.errors import InputError
from iqp_core.formats.sol.listing import Listing, no_solution

_GUROBI_OPTIMAL = 2


def recognises(text: str) -> bool:
    return text.lstrip().startswith("{")


def parse(text: str, names: Sequence[str]) -> Listing:
    try:
        solution = json.loads(text.strip())
        return _from_gurobi(solution) if "SolutionInfo" in solution else _from_iqp(solution)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            "This JSON is damaged, or not the output of Gurobi or `iqp solve --json`. "
            "Give one of those, or a solver's .sol file."
        ) from None


def _from_iqp(solution: dict[str, Any]) -> Listing:
    if solution["x"] is None:
        raise no_solution()
    pairs = zip(solution["names"], solution["x"], strict=True)
    entries = [(0, str(name), str(value)) for name, value in pairs]
    return Listing(entries, lists_all=True, has_auxiliaries=False)


def _from_gurobi(solution: dict[str, Any]) -> Listing:
    info, variables = solution["SolutionInfo"], solution.get("Vars", [])
    # Numbers may be quoted, and a model without integers has no count of solutions.
    if not int(info.get("SolCount", int(info["Status"]) == _GUROBI_OPTIMAL)):
        raise no_solution()
    if any("VarName" not in variable for variable in variables):
        raise InputError("Gurobi lists tags here, not names. Write the solution without VTag.")
    entries = [(0, str(variable["VarName"]), str(variable["X"])) for variable in variables]
    # Zeros are left out by default. With tags, so is whatever has none.
    items = (*variables, *solution.get("Constrs", []))
    has_tags = any("VTag" in item or "CTag" in item for item in items)
    return Listing(entries, has_tags, str(info.get("ObjVal")))
