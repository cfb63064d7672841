"""The paper's section 6 to the letter."""

from numpy.random import Generator

from iqp_core.families.draws import papers_data
from iqp_core.problem import Problem


def printed(
    rng: Generator, n: int, m: int, equalities: int, correlation: float, capacity: float
) -> Problem:
    p, rest = papers_data(rng, n, m, equalities, correlation, capacity)
    Q = (p + p.T - 200.0) ** 2 if correlation else 100.0 * (p + p.T + 0.0) ** 2
    return Problem(Q, *rest)
