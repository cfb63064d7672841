"""The values that our own families take."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

from iqp_core.errors import InputError
from iqp_core.families.maxcut import GRAPHS, WEIGHTS
from iqp_core.validation import check_size

_COUNTS = {"n": (1, 5_000), "m": (1, 1_000), "equalities": (0, 1_000)}
_RANGES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "correlation": (lambda value: -1 <= value <= 1, "a number from -1 to 1"),
    "capacity": (lambda value: 0 < value <= 1e9, "a number above 0, at most 1e+09"),
    "density": (lambda value: 0 <= value <= 1, "a share from 0 to 1, such as 0.25"),
    "tightness": (lambda value: 0 < value <= 1, "a share above 0 and at most 1, such as 0.25"),
    "upper": (lambda value: value >= 1 and not value % 1 > 0, "a whole number from 1, or inf"),
    "degree": (lambda value: 0 <= value <= 1000, "a mean degree from 0 to 1000"),
    "graph": (GRAPHS.__contains__, f"one of {', '.join(GRAPHS)}"),
    "weights": (WEIGHTS.__contains__, f"one of {', '.join(WEIGHTS)}"),
}
_MOST_NODES = 1_000_000


def check_values(family: str, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if (family, name) == ("maxcut", "n"):
            check_count(name, value, 1, _MOST_NODES)
        elif name in _COUNTS:
            check_count(name, value, *_COUNTS[name])
        elif not _RANGES[name][0](value):
            shown = str(value).removesuffix(".0")
            raise InputError(f"{name}={shown} is not valid: give {_RANGES[name][1]}.")
    if family == "maxcut":
        check_size(values["n"], 0, int(values["n"] * values["degree"]))
    if family == "printed" and values["correlation"] not in (0, 1):
        raise InputError(
            f"family=printed is not defined at correlation={values['correlation']}: "
            "give correlation=0 or 1, or use family=general."
        )


def check_count(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name}={value} is not valid: give a whole number from {low} to {high}.")
