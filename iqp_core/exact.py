"""What a model's floating-point numbers mean, exactly.

Rules, solvers and the feasibility check all share this one reading.
"""

from collections.abc import Iterable
from decimal import MAX_PREC, Context, Decimal, Inexact, localcontext
from fractions import Fraction
from math import floor, gcd, inf, lcm, nextafter
from operator import mul

import numpy as np

# Below this, integers and their sums are exact in float64.
LARGEST_EXACT_INTEGER = 2.0**53
# Past this length, it pays to see whether floats can form a sum exactly.
_LONG, _VERY_LONG = 8, 200


def as_fraction(value: float) -> Fraction:
    """The number as its author meant it: 0.1 is one tenth.

    Integers and short binary fractions such as 3 × 2⁻³⁰ stand for themselves. Any other float
    stands for the shortest decimal that rounds to it.
    """
    binary = Fraction(float(value))
    if binary.denominator == 1 or binary.numerator.bit_length() <= 32:
        return binary
    return Fraction(repr(float(value)))


def rounded_down(value: Fraction) -> float:
    return float(value) if float(value) <= value else nextafter(float(value), -inf)


def row_slack(right_side: float) -> Fraction:
    """How far a row may miss its right side: its last digit, so that 3 × (5/3) ≤ 5 holds.

    It is at most 0.1, so integer rows are exact.
    """
    return min(abs(as_fraction(right_side)), Fraction(10**14)) / 10**15


def exact_dot(coefficients: Iterable[float], counts: Iterable[int]) -> Fraction:
    """a'x without rounding."""
    if isinstance(coefficients, np.ndarray) and len(coefficients) > _LONG:
        halves, counts = 2 * coefficients, np.asarray(counts)
        if not (halves % 1).any() and np.abs(halves) @ np.abs(counts.astype(float)) < 2.0**40:
            return Fraction(int(halves @ counts.astype(float)), 2)
        if len(counts) > _VERY_LONG and (found := scaled(coefficients)):
            whole, scale = found
            return Fraction(
                sum(map(mul, map(int, whole.tolist()), map(int, counts.tolist()))), scale
            )
        if len(counts) > _VERY_LONG:
            return _decimal_dot(coefficients, counts)
    terms = (as_fraction(a) * int(x) for a, x in zip(coefficients, counts, strict=True) if a and x)
    return sum(terms, Fraction(0))


def _decimal_dot(values: np.ndarray, counts: np.ndarray) -> Fraction:
    """Every float stands for a decimal, and those add ten times as fast as fractions."""
    is_binary = (np.ldexp(np.frexp(values)[0], 32) % 1 == 0) | (values % 1 == 0)
    terms = zip(values.tolist(), is_binary.tolist(), map(int, counts.tolist()), strict=True)
    with localcontext(Context(prec=MAX_PREC, traps=[Inexact])):
        return Fraction(sum(Decimal(a if is_so else repr(a)) * x for a, is_so, x in terms if x))


def stands_for(values: np.ndarray, whole: np.ndarray, scale: int) -> np.ndarray:
    """Whether `as_fraction` gives whole / scale for each value. `whole` must be below 2⁵³."""
    is_near = whole / scale == values
    is_short = np.ldexp(np.frexp(values)[0], 32) % 1 == 0
    twos = scale & -scale
    # Dividing by the odd part of the scale first leaves no rounding.
    is_binary = (whole % (scale // twos) == 0) & (is_short | (values % 1 == 0))
    tens = next((10**k for k in range(19) if not 10**k % scale), inf)
    is_decimal = ~is_short & (np.abs(whole) * (tens / scale) < 1e15) if tens < inf else False
    agrees = is_near & (is_binary | is_decimal)
    doubtful = np.flatnonzero(is_near & ~agrees)
    distinct, inverse = np.unique(whole[doubtful], return_inverse=True)
    meant = [as_fraction(k / scale) * scale == k for k in map(int, distinct.tolist())]
    agrees[doubtful] = np.array(meant, dtype=bool)[inverse]
    return agrees


def scaled(values: np.ndarray) -> tuple[np.ndarray, int] | None:
    """The values as whole numbers below 2⁵³ over their least common denominator, if possible."""
    largest, scale, misfits = np.abs(values).max(initial=1), 1, values[values % 1 != 0]
    while len(misfits):
        finer = lcm(scale, *(as_fraction(value).denominator for value in misfits[:16]))
        if finer == scale or finer >= float(LARGEST_EXACT_INTEGER / largest):
            return None
        scale = finer
        misfits = misfits[~stands_for(misfits, np.rint(misfits * scale), scale)]
    whole = np.rint(values * scale)
    # Near the limit, a product may have been rounded to a neighbour.
    is_sure = largest * scale < 2.0**50 or stands_for(values, whole, scale).all()
    return (whole, scale) if is_sure and largest < LARGEST_EXACT_INTEGER else None


def common_divisor(values: np.ndarray, most_multiple: float) -> Fraction | None:
    """The gcd of the values, or None if the largest is more than `most_multiple` times that."""
    smallest = max(float(np.abs(values).max(initial=0)) / most_multiple, 1e-290)
    numerator, denominator = 0, 1
    # The sample settles the usual refusal, full-length random numbers, without sorting them all.
    for part in (values[:64], values):
        for value in map(as_fraction, np.unique(part)):
            numerator = gcd(numerator, value.numerator)
            denominator = lcm(denominator, value.denominator)
            if numerator and numerator / denominator < smallest:
                return None
    return Fraction(numerator, denominator)


def integer_row(coefficients: Iterable[float], right_side: float) -> tuple[list[int], int, int]:
    """The row scaled to coprime integers, as (a, low, high).

    At integer x, the row holds as an inequality exactly when a'x ≤ high, and as an equality
    exactly when low ≤ a'x ≤ high.
    """
    values = [int(a) if a == int(a) else as_fraction(a) for a in coefficients]
    denominator = lcm(*(value.denominator for value in values))
    integers = [int(value * denominator) for value in values]
    divisor = gcd(*integers) or 1
    scale = Fraction(denominator, divisor)
    middle, slack = as_fraction(right_side), row_slack(right_side)
    low, high = -floor(-(middle - slack) * scale), floor((middle + slack) * scale)
    return [a // divisor for a in integers], low, high
