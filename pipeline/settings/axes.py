"""Turn what was typed for an axis into distinct values of the axis's own type."""

import math
import re
from fractions import Fraction
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from iqp_core import InputError
from pipeline.cells import GENERATOR_AXES

AXES = (*GENERATOR_AXES, "rules", "solver")
MAX_AXIS_VALUES = 10_000
_WHOLE_AXES = ("n", "m", "equalities")
_REAL_AXES = ("correlation", "capacity")
_NAMED_CORRELATIONS = {"uncorrelated": 0.0, "strong": 1.0}
_EXAMPLES = {"family": "general,separable", "rules": "none,strong", "solver": "native,scip"}


def axis_values(axis: str, given: Any) -> list[Any]:
    """`given` is text in Hydra's override grammar, or a value or list from a YAML file."""
    parsed = parse_value(axis, given) if isinstance(given, str) else given
    values = list(dict.fromkeys(_typed(axis, value) for value in _flattened(parsed)))
    if not values:
        raise InputError(
            f"{axis}={given} has no values. Give at least one; "
            "a range(start,stop,step) leaves out its stop."
        )
    return values


def parse_value(key: str, text: str) -> Any:
    """One value of Hydra's override grammar, with a sweep or a range expanded to a list."""
    text = text.strip().rstrip(",")
    try:
        # Of Hydra's functions, some have no list of values, and some expand a range of any length.
        if re.search(r"\b(sort|shuffle|interval|glob)\s*\(", text):
            raise ValueError
        value = OverridesParser.create().parse_override(f"key={text}").value()
    except (HydraException, RecursionError, ValueError) as error:
        example = _EXAMPLES.get(key, "10,50 or 'range(10,100,10)'")
        form = f"one value, or several as in {key}={example}" if key in AXES else "one value"
        raise InputError(f"Cannot read {key}={text}. Give {form}.") from error
    if isinstance(value, RangeSweep):
        return _range_values(f"{key}={text}", value)
    return value.list if isinstance(value, ChoiceSweep) else value


def whole_number(key: str, value: Any) -> int:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int):
        raise InputError(f"{key}={value} is not valid: give a whole number.")
    return value


def _range_values(typed: str, sweep: RangeSweep) -> list[float]:
    """Computed in decimal, since in floats range(0.1,0.4,0.1) gains noise and its end point."""
    limits: tuple[Any, ...] = (sweep.start, sweep.stop, sweep.step)
    if not all(abs(limit) < 1e300 for limit in limits) or sweep.step == 0:
        raise InputError(f"{typed} is not valid: give finite numbers and a step other than 0.")
    start, stop, step = (Fraction(str(limit)) for limit in limits)
    count = math.ceil((stop - start) / step)
    if count > MAX_AXIS_VALUES:
        raise InputError(
            f"{typed} has {count:,} values; the limit is {MAX_AXIS_VALUES:,}. Give a larger step."
        )
    values = (start + i * step for i in range(count))
    return [int(value) if value.denominator == 1 else float(value) for value in values]


def _flattened(parsed: Any) -> list[Any]:
    if isinstance(parsed, list):
        return [value for item in parsed for value in _flattened(item)]
    return [parsed.text if isinstance(parsed, QuotedString) else parsed]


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
