"""qbsolv's format: minimise Σ q·x_i·x_j over binary x, counted from 0. A coupler counts once."""

import re

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.benchmarks.triples import TripleFile, whole_number
from iqp_core.matrices import symmetric
from iqp_core.problem import Problem


def load(data: bytes) -> Problem:
    file = TripleFile(data, r"^\s*[cC]|#")
    if not re.search(r"(?<!\S)p\s+qubo\s", file.text, re.I):
        raise InputError(
            "There is no line `p qubo ...`, so this is not qbsolv's format. For bare numbers, name "
            "the format: biqmac minimises, and mqlib maximises."
        )
    with file.heading("p qubo topology n nodes couplers") as words:
        n, nodes, couplers = whole_number(words[3], 1), *(whole_number(w, 0) for w in words[4:])
    _, i, j, values = triples = file.entries(n, nodes + couplers, first=0)
    triples.refuse_repeats("List each node and each coupler once.")
    if (found := np.count_nonzero(is_node := i == j)) != nodes:
        raise InputError(f"The line `p qubo` promises {nodes:,} nodes, and there are {found:,}.")
    Q = symmetric(n, i[~is_node], j[~is_node], values[~is_node] / 2)
    c = np.bincount(i[is_node], values[is_node], n)
    return Problem(Q, c, upper=1, names=[f"x{k}" for k in range(n)])
