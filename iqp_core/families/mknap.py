"""Chu and Beasley's multidimensional knapsack (1998), whose profits follow the weights."""

import numpy as np
from numpy.random import Generator

from iqp_core.families.draws import integers, uniform
from iqp_core.problem import Problem


def mknap(rng: Generator, n: int, m: int, tightness: float = 0.5) -> Problem:
    A = integers(rng, 1, 1000, m, n)
    profits = np.rint(A.mean(axis=0) + 500 * uniform(rng, n))
    # Rounding first keeps 0.1 × 30 from passing 3.
    capacities = np.ceil((tightness * A.sum(axis=1)).round(6))
    return Problem(None, profits, A, capacities, upper=1, maximize=True)
