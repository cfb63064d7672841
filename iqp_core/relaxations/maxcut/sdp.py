"""The semidefinite relaxation, with triangles and with each row times z_j and 1 − z_j.

An iteration takes the few positive eigenvalues of one matrix, in single precision. The apex has
a weight near √nodes, without which rows and lopsided optima take ten times as many iterations.
"""

from collections.abc import Iterator

import numpy as np

from iqp_core.forms.region import Region
from iqp_core.problem import Floats
from iqp_core.relaxations.bound import DualBound, Round
from iqp_core.relaxations.maxcut.cuts import Cuts, joined, priced, project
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
# Shares of the gap that are given up, in turn, to make the dual matrix definite.
_RIDGES = (0.3, 1.0, 3.0)


def iteration_work(nodes: int) -> float:
    return 6e4 + nodes * nodes * (45 + 0.08 * nodes)


class SdpRelaxation:
    """The primal is the weighted matrix of products, and the dual −`_stiffness` × `_push`."""

    def __init__(self, region: Region, earlier: "SdpRelaxation | None" = None) -> None:
        self._form = form = MaxCutForm(region, all_pairs=True)
        nodes = np.arange(form.nodes)
        apex = earlier._weights[0] if earlier else max(1.0, _APEX * np.sqrt(form.nodes))
        self._weights: Floats = np.where(nodes, 1.0, apex)
        self._scale = np.outer(self._weights, self._weights)
        self._places = form.first * form.nodes + form.second
        self._pair_of = np.full(self._scale.shape, len(form.costs))
        self._pair_of[form.first, form.second] = np.arange(len(form.costs))
        self._pair_of = np.minimum(self._pair_of, self._pair_of.T)
        with one_thread():
            self._equalities = form.rows[form.is_equality] / self._weights
            self._inverse = np.linalg.pinv(self._equalities, rcond=1e-10)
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
        self._stiffness = earlier._stiffness
        self._primal = earlier._primal[np.ix_(kept, kept)]
        self._push = change.T @ earlier._push @ change

    def within(self, region: Region) -> "SdpRelaxation":
        return SdpRelaxation(region, self)

    def improve(self, target: float) -> Round:
        form, scale = self._form, self._scale.take(self._places)
        with one_thread():
            form.cuts = cuts = joined(form.cuts, *self._violated_cuts())
        yield (2 * iteration_work(form.nodes) + form.rows.size * form.nodes) + 30 * len(cuts.pairs)
        prices, give = priced(cuts, form.costs)[0], 1 / (2 * self._stiffness * scale * scale)
        x = np.ones(len(prices) + 1)
        for _ in range(_ITERATIONS):
            x[:-1] = (self._primal - self._push).take(self._places) / scale - give * prices
            project(cuts, give, x, prices)
            self._push += _OVERSHOOT * self._scale * x.take(self._pair_of)
            self._push += (1 - _OVERSHOOT) * self._primal
            with one_thread():
                self._primal = _positive_part(self._on_face(self._push))
            self._push -= self._primal
            yield iteration_work(form.nodes) + 5 * len(cuts.pairs)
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
            roots, E = np.sqrt(np.maximum(values, 0)), form.rows[form.is_equality]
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
        if len(E := self._form.rows[self._form.is_equality]):
            multiples = self._inverse.T @ (rest / self._weights[:, None])
            rest -= E.T @ multiples
            size += np.abs(E).sum(axis=1) @ np.abs(multiples)
        reach = 2 - np.abs(rest).sum(axis=0) - 1e-10 * size
        return signs * (reach > np.sqrt(gap * (y * y).sum(axis=0)) * (1 + 1e-9))

    def _violated_cuts(self) -> Iterator[Cuts]:
        form, X = self._form, self._primal / self._scale
        most = _THROUGH_APEX * form.nodes, _TRIANGLES * form.nodes
        yield violated_triangles(X.astype(np.float32), self._pair_of, *most)
        if len(rows := form.rows[~form.is_equality]):
            slacks = rows @ X / np.linalg.norm(rows, axis=1)[:, None]
            excess = np.abs(slacks) - slacks[:, :1]
            places = np.flatnonzero(excess > _ROW_VIOLATION)
            count = _ROW_PRODUCTS * max(form.nodes, len(rows) // 2)
            worst = np.argsort(-excess.take(places), kind="stable")[:count]
            k, j = np.divmod(places[worst], form.nodes)
            yield form.row_products(rows[k], j, -np.sign(slacks[k, j]))

    def _off_face(self, M: Floats) -> Floats:
        """The T for which M − TE − E'T' maps the null space of the equalities E into itself."""
        T = M @ self._inverse
        return T - self._equalities.T @ (self._inverse.T @ T) / 2

    def _on_face(self, M: Floats) -> Floats:
        if not len(self._equalities):
            return M
        part = self._off_face(M) @ self._equalities
        return M - part - part.T


def _positive_part(M: Floats) -> Floats:
    from scipy.linalg.lapack import ssyevr

    # LAPACK may never return from a matrix that is not finite.
    if not np.abs(M).max() < 1e15:
        return np.zeros(M.shape)
    values, vectors, count, _, _ = ssyevr(M.astype(np.float32), range="V", vl=0, vu=1e30)
    factor = vectors[:, :count] * np.sqrt(np.abs(values[:count]), dtype=float)
    return factor @ factor.T
