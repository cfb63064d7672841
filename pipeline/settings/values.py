"""What a key's text means. The command line and experiment files both come through here."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from iqp_core import InputError, parse_duration
from pipeline.settings.arguments import Quoted

MAX_AXIS_VALUES = 10_000
_DECIMAL = re.compile(r"[+-]?[0-9_.]+([eE][+-]?[0-9]+)?")
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}
_SPELLED = {"true": True, "false": False, "null": None, "inf": math.inf, "-inf": -math.inf}


def parse_value(key: str, text: str, advice: str = "one value") -> Any:
    """One value of Hydra's override grammar, with a sweep or a range expanded to a list."""
    text = text.strip().rstrip(",")
    try:
        # Of Hydra's functions, some have no list of values, and some expand a range of any length.
        if re.search(r"\b(sort|shuffle|interval|glob)\s*\(", text):
            raise ValueError
        value = OverridesParser.create().parse_override(f"key={text}").value()
    except (HydraException, RecursionError, ValueError) as error:
        raise InputError(f"Cannot read {key}={text}. Give {advice}.") from error
    if isinstance(value, RangeSweep):
        return _range_values(f"{key}={text}", value)
    return _unquoted(value.list if isinstance(value, ChoiceSweep) else value)


def as_number(leaf: Any) -> Any:
    """Unquoted text that is a decimal number, as that number. To Hydra, 010 is text."""
    if type(leaf) is str and _DECIMAL.fullmatch(leaf):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(leaf)
    return leaf


def as_value(leaf: Any) -> Any:
    """Unquoted text as the number, truth value or null that it spells, if it does."""
    if type(leaf) is str and leaf.lower() in _SPELLED:
        return _SPELLED[leaf.lower()]
    return as_number(leaf)


def whole_number(key: str, given: Any) -> int:
    value = _single(key, given) if isinstance(given, str) else given
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int):
        raise InputError(f"{key}={given} is not valid: give a whole number.")
    return value


def number(key: str, text: str, wanted: str = "a number") -> float:
    value = math.inf if text.lower() == ".inf" else _single(key, text)
    if type(value) not in (int, float):
        raise InputError(f"{key}={text} is not valid: give {wanted}.")
    return float(str(value))


def seconds(key: str, text: str) -> float:
    with suppress(InputError):
        return parse_duration(text)
    # Hydra's grammar has other ways to write a number, and names the fault in a list.
    return number(key, text, "seconds, or a time such as 10m or 1h30m")


def truth(key: str, text: str) -> bool:
    if text.strip().lower() not in _TRUTH:
        raise InputError(f"{key}={text} is not valid: give true or false.")
    return _TRUTH[text.strip().lower()]


def map_leaves(function: Callable[[Any], Any], value: Any) -> Any:
    if isinstance(value, list):
        return [map_leaves(function, item) for item in value]
    if isinstance(value, dict):
        return {key: map_leaves(function, item) for key, item in value.items()}
    return function(value)


def _single(key: str, text: str) -> Any:
    value = parse_value(key, text)
    if isinstance(value, list):
        hint = ", and each seed its own out=" if key == "seed" else ""
        raise InputError(f"{key}={text} is not valid: {key} is not an axis. Give one value{hint}.")
    return as_number(value)


def _unquoted(parsed: Any) -> Any:
    return map_leaves(lambda v: Quoted(v.text) if isinstance(v, QuotedString) else v, parsed)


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
