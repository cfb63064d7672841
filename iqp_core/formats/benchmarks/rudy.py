"""Rudy's edge lists: maximise the weight of a cut, Σ w_ij·(x_i + x_j − 2·x_i·x_j) over binary x."""

import numpy as np

from iqp_core.exact import LARGEST_EXACT_INTEGER, as_fraction, scaled
from iqp_core.formats.benchmarks.triples import read_triples
from iqp_core.formats.products import summed
from iqp_core.matrices import symmetric
from iqp_core.problem import Floats, Integers, Problem


def load(data: bytes) -> Problem:
    n, (_, i, j, weights) = read_triples(data)
    return maximum_cut(n, i, j, weights)


def maximum_cut(n: int, i: Integers, j: Integers, weights: Floats) -> Problem:
    # No cut holds a loop, and parallel edges add up.
    i, j, weights = i[apart := i != j], j[apart], weights[apart]
    Q = symmetric(n, *summed(np.minimum(i, j) << 32 | np.maximum(i, j), 0.0 - weights))
    return Problem(Q, _degrees(n, np.append(i, j), np.tile(weights, 2)), upper=1, maximize=True)


def _degrees(n: int, ends: Integers, weights: Floats) -> Floats:
    """Each is summed exactly, and rounded once."""
    found = scaled(weights)
    if found and np.bincount(ends, np.abs(found[0]), n).max() < LARGEST_EXACT_INTEGER:
        return np.bincount(ends, found[0], n) / found[1]
    degrees = [as_fraction(0)] * n
    for end, weight in zip(ends.tolist(), weights.tolist(), strict=True):
        degrees[end] += as_fraction(weight)
    return np.array(degrees, dtype=float)
