"""Models that are too large to be dense."""

import numpy as np
from scipy import sparse

from iqp_core import Problem


def large_model(n=12_000, quadratic=True):
    """Pairs of variables, with a row for each pair, and one equality."""
    random, pairs = np.random.default_rng(0), sparse.eye_array(n // 2)
    Q = sparse.kron(pairs, [[0, 1.5], [0, 0]], "csr") if quadratic else None
    A_eq = sparse.csr_array(([1, 1], ([0, 0], [0, n - 1])), (1, n))
    rows = sparse.kron(pairs, [[2, 3]], "csr"), np.full(n // 2, 4), A_eq, [1]
    return Problem(Q, random.integers(-9, 3, n), *rows, upper=2, constant=0.5)
