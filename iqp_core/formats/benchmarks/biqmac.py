"""Biq Mac's sparse format: minimise x'Qx over binary x, given one triangle of a symmetric Q."""

import numpy as np

from iqp_core.formats.benchmarks.triples import read_triples
from iqp_core.matrices import symmetric
from iqp_core.problem import Problem


def load(data: bytes, maximize: bool = False) -> Problem:
    n, triples = read_triples(data)
    triples.refuse_repeats("List only one triangle of Q.")
    Q = symmetric(n, triples.i, triples.j, triples.values)
    return Problem(Q, np.zeros(n), upper=1, maximize=maximize)
