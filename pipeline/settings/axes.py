"""Turn what was typed for an axis into a list of values. A family gives them their types."""

from typing import Any

from iqp_core import InputError
from pipeline.cells import USUAL_PARAMETERS
from pipeline.settings.values import as_number, parse_value

# The axes that every sweep has. A family's other parameters are axes too.
AXES = ("family", *USUAL_PARAMETERS, "rules", "solver")
_EXAMPLES = {"family": "general,separable", "rules": "none,strong", "solver": "native,scip"}


def axis_values(axis: str, given: Any) -> list[Any]:
    """`given` is text in Hydra's override grammar, or values that have been read already."""
    example = _EXAMPLES.get(axis, "10,50 or 'range(10,100,10)'")
    advice = f"one value, or several as in {axis}={example}"
    advice += "" if axis in AXES else ", with unusual text in quotes inside quotes"
    values = _flattened(parse_value(axis, given, advice) if isinstance(given, str) else given)
    if isinstance(given, str) or axis in AXES:
        values = [*map(as_number, values)]
    if not values:
        raise InputError(
            f"{axis}={given} has no values. Give at least one; "
            "a range(start,stop,step) leaves out its stop."
        )
    return values


def _flattened(parsed: Any) -> list[Any]:
    if isinstance(parsed, list):
        return [value for item in parsed for value in _flattened(item)]
    return [parsed]
