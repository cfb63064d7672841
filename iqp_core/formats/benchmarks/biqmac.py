"""Biq Mac's sparse format: minimise x'Qx over binary x, given one triangle of a symmetric Q."""

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.benchmarks.triples import read_triples
from iqp_core.formats.text import on_line
from iqp_core.matrices import symmetric
from iqp_core.problem import Problem


def load(data: bytes) -> Problem:
    n, (numbers, i, j, values) = read_triples(data)
    places = np.minimum(i, j) * n + np.maximum(i, j)
    _, firsts, inverse = np.unique(places, return_index=True, return_inverse=True)
    for k in np.flatnonzero(firsts[inverse] != np.arange(len(places)))[:1]:
        first = numbers[firsts[inverse[k]]]
        fault = f"Line {first} gives this pair already. List only one triangle of Q."
        raise on_line(numbers[k], InputError(fault))
    return Problem(symmetric(n, i, j, values), np.zeros(n), upper=1)
