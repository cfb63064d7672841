"""`general` with an upper bound on every variable, and only a share of its products."""

import numpy as np
from numpy.random import Generator

from iqp_core.families.draws import papers_data, thinned
from iqp_core.problem import Problem


def bounded(
    rng: Generator,
    n: int,
    m: int,
    equalities: int,
    correlation: float,
    capacity: float,
    upper: float = 1,
    density: float = 1,
) -> Problem:
    p, (c, A_ub, b_ub, A_eq, b_eq) = papers_data(
        rng, n, m, equalities, correlation, capacity, upper
    )
    Q = thinned(rng, (p + p.T) / 2 - 100, density)
    np.fill_diagonal(Q, p.diagonal() - 100)
    return Problem(Q, c, A_ub, b_ub, A_eq, b_eq, upper=upper)
