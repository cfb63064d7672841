"""A dense, indefinite Q in −100…100."""

from numpy.random import Generator

from iqp_core.families.draws import papers_data
from iqp_core.problem import Problem


def general(
    rng: Generator, n: int, m: int, equalities: int, correlation: float, capacity: float
) -> Problem:
    p, rest = papers_data(rng, n, m, equalities, correlation, capacity)
    return Problem((p + p.T) / 2 - 100, *rest)
