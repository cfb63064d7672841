"""Rudy's edge lists: maximise the weight of a cut, Σ w_ij·(x_i + x_j − 2·x_i·x_j) over binary x."""

from fractions import Fraction

import numpy as np

from iqp_core.exact import as_fraction
from iqp_core.formats.benchmarks.triples import read_triples
from iqp_core.formats.text import decimal_sum
from iqp_core.problem import Problem


def load(data: bytes) -> Problem:
    n, edges = read_triples(data)
    Q, degrees = np.zeros((n, n)), [Fraction(0)] * n
    for _, i, j, weight in edges:
        # No cut holds a loop, and parallel edges add up.
        if i != j:
            Q[i, j] = Q[j, i] = decimal_sum(Q[i, j], -weight)
            degrees[i] += as_fraction(weight)
            degrees[j] += as_fraction(weight)
    return Problem(Q, [float(degree) for degree in degrees], upper=1, maximize=True)
