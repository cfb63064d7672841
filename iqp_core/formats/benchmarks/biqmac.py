"""Biq Mac's sparse format: minimise x'Qx over binary x, given one triangle of a symmetric Q."""

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.benchmarks.triples import read_triples
from iqp_core.formats.text import on_line
from iqp_core.problem import Problem


def load(data: bytes) -> Problem:
    n, triples = read_triples(data)
    Q, line_of = np.zeros((n, n)), dict[tuple[int, int], int]()
    for number, i, j, value in triples:
        if (first := line_of.setdefault((min(i, j), max(i, j)), number)) != number:
            fault = f"Line {first} gives this pair already. List only one triangle of Q."
            raise on_line(number, InputError(fault))
        Q[i, j] = Q[j, i] = value
    return Problem(Q, np.zeros(n), upper=1)
