"""A tree search for problems whose upper bounds bind, such as binary quadratic knapsacks.

The product 2·q_ij·y_i·y_j may be charged to its two items in any proportion (the idea of Caprara,
Pisinger and Toth). Subgradient steps at the root move the charge toward an item that counts on the
other as a partner while the other does not count on it.
"""

import numpy as np

from iqp_core.compiled.decorators import integer, vector_kernel
from iqp_core.forms.knapsack import Knapsack
from iqp_core.forms.sparse_rows import SparseRows
from iqp_core.heuristics.cutoff import Cutoff, Progress
from iqp_core.problem import Floats
from iqp_core.relaxations.lagrangian.partners import separate
from iqp_core.relaxations.lagrangian.row_prices import price_rows
from iqp_core.relaxations.lagrangian.workspace import Candidates, Workspace, new_relaxation
from iqp_core.solvers.native.tree.search import TreeSearch

_STEPS = 80
# The steps shrink geometrically, from this multiple of the mean product to this share of that.
_FIRST_STRIDE, _LAST_STRIDE = 1.5, 0.005


def tuning_work(knapsack: Knapsack) -> float:
    """Each step is a trip through Python, and passes over the products and the rows."""
    return _STEPS * (1e4 + 6 * knapsack.Q.size + 10 * knapsack.A.size)


class UnevenSplitSearch:
    def __init__(self, knapsack: Knapsack, side: SparseRows) -> None:
        Q, (m, n) = knapsack.Q, knapsack.A.shape
        self._charges = knapsack.Q.copy()
        frozen_view = self._charges.view()
        frozen_view.flags.writeable = False
        self._knapsack = knapsack._replace(charges=frozen_view, is_uneven=True)
        self._tree = TreeSearch(self._knapsack, side)
        self._root = Candidates(np.arange(n, dtype=np.uint32), knapsack.c, knapsack.u)
        self._relaxation = new_relaxation(n, m)
        self._relaxation.loads[:] = knapsack.A / knapsack.b[:, None]
        self._weights, self._theta, self._steps = np.full(m, 1 / m), 0.0, 0
        self._first_stride = _FIRST_STRIDE * np.abs(Q).sum() / max(np.count_nonzero(Q), 1)

    @property
    def finished(self) -> bool:
        return self._tree.finished

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        if self._steps == _STEPS:
            return self._tree.advance(cutoff, work)
        used, target = 0.0, float(cutoff)
        while used < work and self._steps < _STEPS:
            stride = self._first_stride * _LAST_STRIDE ** (self._steps / _STEPS)
            root = self._root, self._weights, self._theta, self._relaxation
            self._theta = _shift_charges(self._knapsack, self._charges, *root, target, stride)
            self._steps += 1
            used += tuning_work(self._knapsack) / _STEPS
        return Progress(used, 0)

    def bound(self) -> float:
        return self._tree.bound()

    def share_left(self) -> float:
        return self._tree.share_left()

    def split(self) -> TreeSearch | None:
        return self._tree.split()


@vector_kernel
def _shift_charges(
    knapsack: Knapsack,
    charges: Floats,
    root: Candidates,
    weights: Floats,
    theta: float,
    relaxation: Workspace,
    cutoff: float,
    stride: float,
) -> float:
    """One subgradient step. Returns θ, to start the next from."""
    separate(knapsack, root, weights, theta, relaxation)
    _, theta = price_rows(
        knapsack, root.room, knapsack.b, weights, theta, cutoff, integer(3), relaxation
    )
    w, rate, share, Q = relaxation.weight, relaxation.rate, relaxation.amounts, knapsack.Q
    for j in range(len(Q)):
        share[j] /= knapsack.u[j]
    for j in range(len(Q)):
        for i in range(j):
            j_counts_on_i = share[j] if charges[j, i] < rate[j] * w[i] else 0.0
            i_counts_on_j = share[i] if charges[i, j] < rate[i] * w[j] else 0.0
            if j_counts_on_i != i_counts_on_j:
                shift = charges[j, i] - Q[j, i] + stride * (j_counts_on_i - i_counts_on_j)
                # Rounded down, so that the two never sum to more than 2·q_ij.
                doubt = 2.0**-48 * (abs(shift) + abs(Q[j, i]))
                charges[j, i], charges[i, j] = Q[j, i] + shift - doubt, Q[j, i] - shift - doubt
    return theta
