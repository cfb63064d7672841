"""Compiled scans of the data, run once before a search."""

import math

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import kernel, step, vector_kernel
from iqp_core.forms.scope import LARGEST_COUNT
from iqp_core.problem import Floats


@vector_kernel
def _all_integers(values: Floats, factor: float, limit: float) -> bool:
    misses = 0
    for j in range(len(values)):
        value = factor * values[j]
        misses += (np.rint(value) != value) | (abs(value) >= limit)
    return misses == 0


@kernel
def integer_rows(A: Floats, b: Floats) -> NDArray[np.bool_]:
    """Which rows consist of small integers."""
    result, limit = np.empty(len(b), dtype=np.bool_), float(LARGEST_COUNT)
    for i in range(len(b)):
        result[i] = _all_integers(A[i], 1.0, limit) and _all_integers(b[i : i + 1], 1.0, limit)
    return result


@kernel
def has_half_integers(Q: Floats, c: Floats, limit: float) -> bool:
    """Whether 2Q and 2c consist of integers below `limit` in size."""
    return _all_integers(Q.reshape(Q.size), 2.0, limit) and _all_integers(c, 2.0, limit)


@kernel
def tighten_by_rows(
    A: Floats, b: Floats, u: Floats, inequalities: int, relaxed: NDArray[np.bool_]
) -> bool:
    """Divide each exact row by its gcd and lower u to what fits. False if a row cannot hold."""
    for i in range(len(b)):
        if relaxed[i]:
            continue
        divisor = 0
        for j in range(len(u)):
            divisor = math.gcd(divisor, int(A[i, j]))
            if divisor == 1:
                break
        if b[i] < 0 or (i >= inequalities and b[i] > 0 and (divisor == 0 or b[i] % divisor != 0)):
            return False
        divisor = max(divisor, 1)
        b[i] = np.floor(b[i] / divisor)
        for j in range(len(u)):
            A[i, j] /= divisor
            if A[i, j] > 0:
                u[j] = min(u[j], np.floor(b[i] / A[i, j]))
    return True


@kernel
def most_units(A: Floats, b: Floats, u: Floats) -> float:
    """An upper bound on Σy, from one weighted sum of the rows in which tight rows count most."""
    weights, total = np.zeros(len(u)), 0.0
    for i in range(len(b)):
        importance = (A[i].sum() / b[i]) ** 4
        total += importance
        for j in range(len(u)):
            weights[j] += importance / b[i] * A[i, j]
    best = u.sum()
    low, high = 0.0, best
    for _ in range(24 if total > 0 else 0):
        price = high / 2 if low == 0 else math.sqrt(low * high)
        units, used = _units_at_price(weights, u, price / total)
        best = min(best, units + price)
        low, high = (price, high) if used > total else (low, price)
        if low == 0:
            high = min(high, best)
    return np.floor(best * (1 + 1e-9))


@step
def _units_at_price(weights: Floats, u: Floats, price: float) -> tuple[float, float]:
    units = used = 0.0
    for j in range(len(u)):
        gain = 1 + 1e-12 - price * weights[j]
        if gain > 0:
            units += gain * u[j]
            used += weights[j] * u[j]
    return units, used


@vector_kernel
def objective_size(Q: Floats, c: Floats, u: Floats) -> tuple[float, float, float, bool]:
    """max|q|, max|c|, u'|Q|u + |c|'u, and whether Q is diagonal."""
    largest_c = magnitude = 0.0
    products = largest_bits = 0
    # Non-negative floats are ordered like their bits, and an integer maximum vectorises.
    bits = Q.view(np.int64)
    for i in range(len(c)):
        reach = abs(c[i])
        for j in range(len(c)):
            reach += abs(Q[i, j]) * u[j]
            products += Q[i, j] != 0
            largest_bits = max(largest_bits, bits[i, j] & 0x7FFFFFFFFFFFFFFF)
        products -= Q[i, i] != 0
        magnitude += reach * u[i]
        largest_c = max(largest_c, abs(c[i]))
    return float(np.int64(largest_bits).view(np.float64)), largest_c, magnitude, products == 0
