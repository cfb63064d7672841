"""Take back the rounding of a modelling tool's own arithmetic, which could cut feasible points off.

Our rows have no tolerance, and a tool hands over 0.30000000000000004 for 3 × 0.1, or thirds that do
not add up to 1.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

from iqp_core.formats.draft import Draft, Row
from iqp_core.formats.text import factor_to_decimals

_DIGITS, _MOST_DENOMINATOR, _LARGEST = 12, 10_000, 1e15
# A coefficient comes from a few operations, and a side may be what is left of long sums.
_COEFFICIENT_NOISE, _SIDE_NOISE = 4e-15, 1e-12


def without_noise(draft: Draft) -> Draft:
    """A linear row is mended only if all its numbers are then decimals or small fractions."""
    for column in draft.columns:
        lower, upper = (_meant(end, _SIDE_NOISE) for end in (column.lower, column.upper))
        column.lower = column.lower if lower is None else float(lower)
        column.upper = column.upper if upper is None else float(upper)
    for row in draft.rows:
        if not (row.products or all(map(_is_short, (row.low, row.high, *row.terms.values())))):
            _mend(row)
    return draft


def _mend(row: Row) -> None:
    size = max(map(abs, row.terms.values()), default=1.0)
    numbers = [_meant(side, _SIDE_NOISE * min(size, 1e3)) for side in (row.low, row.high)]
    for value in row.terms.values():
        numbers.append(_meant(value, _COEFFICIENT_NOISE * min(size, 1.0)))
        if numbers[-1] is None:
            break
    if None in numbers:
        return
    finite = [number for number in numbers if isinstance(number, Fraction)]
    factor = factor_to_decimals(math.lcm(*(number.denominator for number in finite)))
    if factor < _LARGEST and all(_is_short(float(factor * number)) for number in finite):
        row.low, row.high, *values = (float(factor * number) for number in numbers)
        row.terms = dict(zip(row.terms, values, strict=True))


@lru_cache(4096)
def _meant(value: float, noise: float) -> Any:
    """A fraction within `noise` or a few last digits, an infinity itself, or else None."""
    if not math.isfinite(value):
        return value
    decimal, last_digits = f"{value:.{_DIGITS}g}", _COEFFICIENT_NOISE * abs(value)
    if value % 1 == 0 or (float(decimal) == value and abs(value) > noise):
        return Fraction(decimal if value % 1 else value)
    fraction = Fraction(value).limit_denominator(_MOST_DENOMINATOR)
    if abs(fraction - value) <= noise + last_digits:
        return fraction
    return Fraction(decimal) if abs(float(decimal) - value) <= last_digits else None


def _is_short(value: float) -> bool:
    return not value % 1 > 0 or (float(f"{value:.{_DIGITS}g}") == value and abs(value) > 1e-9)
