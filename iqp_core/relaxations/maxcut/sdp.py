"""The semidefinite relaxation, with triangles and with each row times z_j and 1 − z_j.

An iteration takes the few positive eigenvalues of one matrix, in single precision. The apex has
a weight near √nodes, without which rows and lopsided optima take ten times as many iterations.
"""

from collections.abc import Iterator

import numpy as np

from iqp_core.compiled.singles import Singles
from iqp_core.forms.region import Region
from iqp_core.forms.sparse_rows import SparseRows
from iqp_core.problem import Floats
from iqp_core.relaxations.bound import DualBound, Round
from iqp_core.relaxations.maxcut.cuts import Cuts, joined, priced, project, violated
from iqp_core.relaxations.maxcut.eigenpairs import positive_eigenpairs
from iqp_core.relaxations.maxcut.form import MaxCutForm, verdict_from
from iqp_core.relaxations.maxcut.triangles import violated_triangles
from iqp_core.relaxations.one_thread import one_thread

# With one sweep over the cuts, overshooting by much more than this is unstable.
_ITERATIONS, _OVERSHOOT = 10, 1.3
# The apex's weight, and the ratio of the dual's size to the primal's that the step keeps.
_APEX, _BALANCE = 0.7, 5.0
# The most new cuts in a round, for each node.
_THROUGH_APEX, _TRIANGLES, _ROW_PRODUCTS = 100, 5, 2
_ROW_VIOLATION = 0.01
# Of more rows than so many for each node, only that many are multiplied in a round.
_ROWS_A_ROUND = 2
# Shares of the gap that are given up, in turn, to make the dual matrix definite.
_RIDGES = (0.3, 1.0, 3.0)


def iteration_work(nodes: int, equalities: int = 0) -> float:
    size = max(nodes - equalities, 1)
    turning = 0.03 * nodes * nodes * size * (equalities > 0)
    return 6e4 + 10 * nodes * nodes + size * size * (35 + 0.08 * size) + turning


class SdpRelaxation:
    """The primal is the weighted matrix of products, and the dual −`_stiffness` × `_push`."""

    def __init__(
        self, region: Region, side: SparseRows, earlier: "SdpRelaxation | None" = None
    ) -> None:
        self._form = form = MaxCutForm(region, side, all_pairs=True)
        nodes = np.arange(form.nodes)
        apex = earlier._weights[0] if earlier else max(1.0, _APEX * np.sqrt(form.nodes))
        self._weights: Floats = np.where(nodes, 1.0, apex)
        self._scale = np.outer(self._weights, self._weights)
        self._places = form.first * form.nodes + form.second
        self._pair_of = np.full(self._scale.shape, len(form.costs))
        self._pair_of[form.first, form.second] = np.arange(len(form.costs))
        self._pair_of = np.minimum(self._pair_of, self._pair_of.T)
        self._whole_equalities, self._next_row = form.rows.dense(form.rows.equalities), 0
        self._opposite_products = form.opposite_products()
        with one_thread():
            self._equalities = self._whole_equalities / self._weights
            self._inverse, self._face = _inverse_and_null_space(self._equalities)
            if earlier:
                self._start_from(earlier)
                return
        costs = form.costs / self._scale.take(self._places)
        self._stiffness = float(np.sqrt((costs * costs).sum())) / form.nodes + 1e-100
        self._primal, self._push = np.diag(self._weights**2), np.zeros(self._scale.shape)

    def _start_from(self, earlier: "SdpRelaxation") -> None:
        nodes, signs = self._form.inherit(earlier._form)
        kept = np.append(0, np.flatnonzero(nodes))
        change = np.zeros((len(nodes), len(kept)))
        change[np.arange(len(nodes)), nodes] = signs * earlier._weights / self._weights[nodes]
        self._stiffness, self._next_row = earlier._stiffness, earlier._next_row
        self._primal = earlier._primal[np.ix_(kept, kept)]
        self._push = change.T @ earlier._push @ change

    def within(self, region: Region) -> "SdpRelaxation":
        return SdpRelaxation(region, self._form.side, self)

    def improve(self, target: float) -> Round:
        form, scale = self._form, self._scale.take(self._places)
        with one_thread():
            form.cuts = cuts = joined(form.cuts, *self._violated_cuts())
        yield 2 * iteration_work(form.nodes) + 20 * form.rows.size + 30 * len(cuts.pairs)
        prices, give = priced(cuts, form.costs)[0], 1 / (2 * self._stiffness * scale * scale)
        x = np.ones(len(prices) + 1)
        for _ in range(_ITERATIONS):
            x[:-1] = (self._primal - self._push).take(self._places) / scale - give * prices
            project(cuts, give, x, prices)
            self._push += _OVERSHOOT * self._scale * x.take(self._pair_of)
            self._push += (1 - _OVERSHOOT) * self._primal
            with one_thread():
                self._primal = _positive_part(self._push, self._face)
            self._push -= self._primal
            yield iteration_work(form.nodes, len(self._equalities)) + 5 * len(cuts.pairs)
        with one_thread():
            sizes = np.linalg.norm(self._on_face(self._push)), np.linalg.norm(self._primal)
        ratio = float(sizes[0] / (_BALANCE * max(1.0, float(sizes[1]))))
        factor = min(max(ratio, 0.5), 4.0) if ratio > 0 else 1.0
        self._stiffness *= factor
        self._push /= factor
        dual = -self._stiffness * self._push * self._scale
        return form.bound(2 * dual.take(self._places))[0] - dual.trace()

    def point(self) -> Floats:
        return np.nan_to_num((1 + self._primal[0, 1:] / self._weights[0]) / 2).clip(0, 1)

    def verdict(self, target: float) -> DualBound:
        """The dual is rebuilt as |G's|² + 2·(T's)'(Es), whatever the eigensolver's errors."""
        form, weights, dual = self._form, self._weights[:, None], -self._stiffness * self._push
        if not np.abs(dual).max() < 1e140:
            return verdict_from(-np.inf, target, np.zeros(form.nodes - 1))
        with one_thread():
            values, vectors = np.linalg.eigh(self._on_face(dual))
            roots, E = np.sqrt(np.maximum(values, 0)), self._whole_equalities
            G, T = weights * vectors * roots, weights * self._off_face(dual)
            taken = G @ G.T + T @ E + E.T @ T.T
            size = (np.abs(G).sum(axis=0) ** 2).sum() + 2 * (np.abs(T) @ np.abs(E)).sum()
            bound = form.bound(2 * taken.take(self._places), size)[0] - taken.trace()
            settled = np.zeros(form.nodes - 1)
            for share in _RIDGES if -np.inf < bound <= target else ():
                ridge = share * (target - bound) / self._scale.trace()
                signs = self._settled(G, vectors / weights, roots, ridge, target - bound)
                settled = np.where(settled, settled, signs)
        return verdict_from(bound, target, settled)

    def _settled(self, G: Floats, basis: Floats, roots: Floats, ridge: float, gap: float) -> Floats:
        """The signs of the variables whose other sign would raise |G's|² by more than the gap.

        There d's = ±2 for d = e_j − sign·e_0. For any y, write d = Gy + rest: then
        |y|·|G's| ≥ 2 − Σ|rest|. The ridge keeps y short.
        """
        signs = np.where(self.point() > 0.5, 1.0, -1.0)
        d = np.vstack((-signs, np.eye(len(signs))))
        y = (roots / (roots * roots + ridge + 1e-200))[:, None] * (basis.T @ d)
        rest = d - G @ y
        size = 2 + np.abs(G).sum(axis=0) @ np.abs(y)
        if len(E := self._whole_equalities):
            multiples = self._inverse.T @ (rest / self._weights[:, None])
            rest -= E.T @ multiples
            size += np.abs(E).sum(axis=1) @ np.abs(multiples)
        reach = 2 - np.abs(rest).sum(axis=0) - 1e-10 * size
        return signs * (reach > np.sqrt(gap * (y * y).sum(axis=0)) * (1 + 1e-9))

    def _violated_cuts(self) -> Iterator[Cuts]:
        form, X = self._form, self._primal / self._scale
        most = _THROUGH_APEX * form.nodes, _TRIANGLES * form.nodes
        yield violated_triangles(X.astype(np.float32), self._pair_of, *most)
        if len(self._opposite_products.rights):
            yield violated(self._opposite_products, X.take(self._places), _ROW_VIOLATION)
        if not len(chosen := form.rows.inequalities):
            return
        if len(chosen) > _ROWS_A_ROUND * form.nodes:
            broken = chosen[form.rows.slacks(X[0])[chosen] < -_ROW_VIOLATION]
            yield form.row_cuts(broken, np.ones(len(broken)))
            turn = self._next_row + np.arange(_ROWS_A_ROUND * form.nodes)
            chosen, self._next_row = chosen.take(turn, mode="wrap"), turn[-1] + 1
        rows = form.rows.dense(chosen)
        slacks = rows @ X / np.linalg.norm(rows, axis=1)[:, None]
        excess = np.abs(slacks) - slacks[:, :1]
        places = np.flatnonzero(excess > _ROW_VIOLATION)
        count = _ROW_PRODUCTS * max(form.nodes, len(rows) // 2)
        worst = np.argsort(-excess.take(places), kind="stable")[:count]
        k, j = np.divmod(places[worst], form.nodes)
        yield form.row_products(chosen[k], j, -np.sign(slacks[k, j]))

    def _off_face(self, M: Floats) -> Floats:
        """The T for which M − TE − E'T' maps the null space of the equalities E into itself."""
        T = M @ self._inverse
        return T - self._equalities.T @ (self._inverse.T @ T) / 2

    def _on_face(self, M: Floats) -> Floats:
        if not len(self._equalities):
            return M
        part = self._off_face(M) @ self._equalities
        return M - part - part.T


def _inverse_and_null_space(E: Floats) -> tuple[Floats, Singles | None]:
    if not len(E):
        return E.T, None
    left, values, right = np.linalg.svd(E, full_matrices=len(E) < E.shape[1])
    rank = np.count_nonzero(values > 1e-10 * values[0])
    inverse = right[:rank].T / values[:rank] @ left[:, :rank].T
    return inverse, right[rank:].T.astype(np.float32)


def _positive_part(M: Floats, face: Singles | None) -> Floats:
    """Within the span of `face`, whose columns are orthonormal."""
    # LAPACK may never return from a matrix that is not finite.
    if not np.abs(M).max() < 1e15 or (face is not None and not face.size):
        return np.zeros(M.shape)
    single = M.astype(np.float32)
    values, vectors = positive_eigenpairs(single if face is None else face.T @ single @ face)
    factor = (vectors if face is None else face @ vectors) * np.sqrt(np.abs(values), dtype=float)
    return factor @ factor.T
