"""What a model's floating-point numbers mean, exactly.

Rules, solvers and the feasibility check all share this one reading.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import floor, gcd, lcm

import numpy as np

# Below this, integers and their sums are exact in float64.
LARGEST_EXACT_INTEGER = 2.0**53
# Past this length, it pays to see whether floats can form a sum exactly.
_LONG = 8


def as_fraction(value: float) -> Fraction:
    """The number as its author meant it: 0.1 is one tenth.

    Integers and short binary fractions such as 3 × 2⁻³⁰ stand for themselves. Any other float
    stands for the shortest decimal that rounds to it.
    """
    binary = Fraction(float(value))
    if binary.denominator == 1 or binary.numerator.bit_length() <= 32:
        return binary
    return Fraction(repr(float(value)))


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
    terms = (as_fraction(a) * int(x) for a, x in zip(coefficients, counts, strict=True) if a and x)
    return sum(terms, Fraction(0))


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
