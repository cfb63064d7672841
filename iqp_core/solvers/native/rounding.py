"""How far floating-point results may be off, and how to avoid the largest of those errors.

With counts near 10⁹ an objective value is far too long for float64, yet near the optimum only its
distance from the cutoff matters. Both are therefore also kept doubled and modulo 2⁶⁴, which gives
that distance exactly whenever it is moderate.
"""

import math

import numpy as np

from iqp_core.compiled.decorators import step
from iqp_core.forms.knapsack import Knapsack
from iqp_core.heuristics.cutoff import Cutoff


def low_bits(cutoff: Cutoff) -> np.uint64:
    return np.uint64(math.floor(2 * cutoff) % 2**64)


@step
def raised_bits(bits: np.uint64, count: float, cost_per_unit: float) -> np.uint64:
    return bits + np.uint64(count) * np.uint64(np.int64(2 * cost_per_unit))


@step
def distance_to_cutoff(
    knapsack: Knapsack, value: float, bits: np.uint64, cutoff: float, cutoff_bits: np.uint64
) -> tuple[float, bool]:
    """cutoff − value, and whether it is free of the value's accumulated error."""
    distance, precise = cutoff - value, knapsack.exact
    if not precise and knapsack.exact_gradients and abs(distance) < 2.0**60:
        distance, precise = float(np.int64(cutoff_bits - bits)) / 2, True
    return distance, precise


@step
def rounding_margin(knapsack: Knapsack, units: float) -> float:
    """Exceeds the error in the objective of a point with at most this many units."""
    size = units * (units * knapsack.largest_q + knapsack.largest_c)
    # The last term covers underflow.
    return knapsack.tolerance * min(size, knapsack.magnitude) + 1e-290
