"""The parameters of a user's function that a sweep can vary, and the types of their values."""

import math
from collections.abc import Iterable
from inspect import Parameter
from numbers import Integral, Real
from typing import Any

import numpy as np

from iqp_core.errors import InputError

Value = bool | int | float | str | None
Kinds = dict[str, type | None]

_KINDS = {"int": int, "float": float, "bool": bool, "str": str}
_WANTED: dict[type | None, str] = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "text",
}
_WANTED |= {None: "a number, text, true or false"}


def sweepable(parameters: Iterable[Parameter]) -> tuple[Kinds, dict[str, Value]]:
    """Each one's type, where the function declares or implies one, and the defaults."""
    kinds: Kinds = {}
    defaults: dict[str, Value] = {}
    for parameter in parameters:
        name, default = parameter.name, parameter.default
        is_axis = default is parameter.empty or isinstance(default, Value | Integral | Real)
        if is_axis and parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            annotation = getattr(parameter.annotation, "__name__", str(parameter.annotation))
            # A whole default says little: `spread=5` may well be given 2.5.
            implied = type(default) if type(default) in (bool, float) else None
            kinds[name] = None if default is None else _KINDS.get(annotation, implied)
            defaults |= {} if default is parameter.empty else {name: default}
    return kinds, defaults


def typed_as(kind: type | None, name: str, value: Any) -> Value:
    """One form for each value, so that 2 and 2.0 are the same setting."""
    value = value.item() if isinstance(value, np.generic) else value
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and (abs(value) < 1e300 or abs(value) == math.inf):
        is_whole = abs(value) < 2**63 and value % 1 == 0
        if kind is float or (kind is None and not is_whole):
            return float(value) + 0.0
        if is_whole and (kind in (None, int) or (kind is bool and value in (0, 1))):
            return bool(value) if kind is bool else int(value)
        if kind is str:
            return str(value)
    elif isinstance(value, str) and kind in (None, str):
        return str(value)
    elif (isinstance(value, bool) and kind in (None, bool)) or (value is kind is None):
        return value
    raise InputError(f"{name}={value} is not valid: give {_WANTED[kind]}.")
