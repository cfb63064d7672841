"""The odd cycles of three nodes that a matrix of products violates."""

import numpy as np

from iqp_core.compiled.decorators import rough_kernel
from iqp_core.compiled.singles import Singles
from iqp_core.problem import Integers
from iqp_core.relaxations.maxcut.cuts import Cuts, new_cuts

_VIOLATION = 0.02
# The entries for the pairs ij, ik and jk.
_PATTERNS = np.array([[-1, -1, -1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]], dtype=float)


def violated_triangles(X: Singles, pair_of: Integers, through_apex: int, others: int) -> Cuts:
    """The worst so many. Each pair of variables offers the apex, and one other third node."""
    excess, thirds = np.zeros(X.shape, np.float32), np.zeros(X.shape, np.int64)
    _worst_thirds(X, excess, thirds, np.empty(len(X), np.float32))
    chosen = []
    for part, most in ((np.tril(excess), through_apex), (np.triu(excess), others)):
        places = np.flatnonzero(part > _VIOLATION)
        chosen.append(places[np.argsort(-part.take(places), kind="stable")[:most]])
    i, j = np.divmod(np.concatenate(chosen), len(X))
    k = thirds[i, j]
    patterns = (np.column_stack((X[i, j], X[i, k], X[j, k])) @ _PATTERNS.T).argmax(axis=1)
    pairs = np.column_stack((pair_of[i, j], pair_of[i, k], pair_of[j, k]))
    return new_cuts(np.full(len(i), 3), pairs.ravel(), _PATTERNS[patterns].ravel(), np.ones(len(i)))


@rough_kernel
def _worst_thirds(X: Singles, excess: Singles, thirds: Integers, row: Singles) -> None:
    """The apex's excess goes below the diagonal, and that of the worst later node above it."""
    for i in range(1, len(X)):
        for j in range(i + 1, len(X)):
            x, one = X[i, j], np.float32(1)
            excess[j, i] = max(abs(X[0, i] + X[0, j]) - x, abs(X[0, i] - X[0, j]) + x) - one
            mine, theirs, violated = X[i, j + 1 :], X[j, j + 1 :], 0
            for k in range(len(mine)):
                row[k] = max(abs(mine[k] + theirs[k]) - x, abs(mine[k] - theirs[k]) + x) - one
                violated += row[k] > np.float32(_VIOLATION)
            for k in range(len(mine) if violated else 0):
                if row[k] > excess[i, j]:
                    excess[i, j], thirds[i, j] = row[k], j + 1 + k
