"""Turn what was typed for an axis into distinct values of the axis's own type."""

from typing import Any

from iqp_core import InputError
from pipeline.cells import GENERATOR_AXES
from pipeline.settings.values import as_number, parse_value, whole_number

AXES = (*GENERATOR_AXES, "rules", "solver")
_WHOLE_AXES = ("n", "m", "equalities")
_REAL_AXES = ("correlation", "capacity")
_NAMED_CORRELATIONS = {"uncorrelated": 0.0, "strong": 1.0}
_EXAMPLES = {"family": "general,separable", "rules": "none,strong", "solver": "native,scip"}


def axis_values(axis: str, given: Any) -> list[Any]:
    """`given` is text in Hydra's override grammar, or a value or list from a YAML file."""
    example = _EXAMPLES.get(axis, "10,50 or 'range(10,100,10)'")
    advice = f"one value, or several as in {axis}={example}"
    parsed = parse_value(axis, given, advice) if isinstance(given, str) else given
    values = list(dict.fromkeys(_typed(axis, as_number(value)) for value in _flattened(parsed)))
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


def _typed(axis: str, value: Any) -> Any:
    if axis in _WHOLE_AXES:
        return whole_number(axis, value)
    if axis not in _REAL_AXES:
        return str(value).lower()
    if axis == "correlation" and isinstance(value, str):
        value = _NAMED_CORRELATIONS.get(value.lower(), value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        names = ", uncorrelated or strong" if axis == "correlation" else ""
        raise InputError(f"{axis}={value} is not valid: give a number{names}.")
    return float(value) + 0.0
