"""The diagonal of `general`."""

import numpy as np
from numpy.random import Generator

from iqp_core.families.draws import papers_data
from iqp_core.problem import Problem


def separable(
    rng: Generator, n: int, m: int, equalities: int, correlation: float, capacity: float
) -> Problem:
    p, rest = papers_data(rng, n, m, equalities, correlation, capacity)
    return Problem(np.diag(p.diagonal() - 100.0), *rest)
