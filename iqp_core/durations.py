"""Lengths of time as people type them, for the `iqp` command and for sweeps."""

import re
from contextlib import suppress
from fractions import Fraction

from iqp_core.errors import InputError

_UNITS: dict[str, Fraction | int] = {"ms": Fraction(1, 1000), "s": 1, "sec": 1, "second": 1}
_UNITS |= {"m": 60, "min": 60, "minute": 60}
_UNITS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_AMOUNT = re.compile(rf"([0-9]{{1,15}}(?:\.[0-9]{{0,15}})?) ?({'|'.join(_UNITS)})s?(?![a-z]) ?")
_CLOCK = re.compile(r"(?:([0-9]{1,9}):)?([0-9]{1,9}):([0-5][0-9])")


def parse_duration(text: str) -> float:
    """The seconds in a number, amounts with units as in 1h30m, or [hours:]minutes:seconds."""
    typed = text.strip().lower()
    if typed and not _AMOUNT.sub("", typed):
        return float(sum(Fraction(count) * _UNITS[unit] for count, unit in _AMOUNT.findall(typed)))
    if clock := _CLOCK.fullmatch(typed):
        return 3600.0 * int(clock[1] or 0) + 60 * int(clock[2]) + int(clock[3])
    with suppress(ValueError):
        if (seconds := float(typed)) >= 0:
            return seconds
    raise InputError(f"{text!r} is not a number of seconds, or a time such as 10m or 1h30m")
