"""Gallo, Hammer and Simeone's 0-1 quadratic knapsack (1980): maximise x'Px with w'x ≤ b."""

import numpy as np
from numpy.random import Generator

from iqp_core.families.draws import integers, thinned
from iqp_core.problem import Problem


def qkp(rng: Generator, n: int, density: float = 0.5) -> Problem:
    profits = thinned(rng, integers(rng, 1, 100, n, n), density)
    weights = integers(rng, 1, 50, n)
    total = int(weights.sum())
    capacity = integers(rng, min(50, total), total, 1)
    own = profits.diagonal()
    return Problem(profits - np.diag(own), own, [weights], capacity, upper=1, maximize=True)
