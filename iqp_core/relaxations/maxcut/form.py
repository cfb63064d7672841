"""A binary region in signs, with its cuts, and the bound that their multipliers prove."""

import numpy as np

from iqp_core.forms.region import Region
from iqp_core.forms.sparse_rows import SparseRows
from iqp_core.problem import Floats, Integers
from iqp_core.relaxations.bound import DualBound
from iqp_core.relaxations.maxcut.cuts import ONE, Cuts, joined, merge, new_cuts, priced
from iqp_core.relaxations.maxcut.rows import SignRows


class MaxCutForm:
    """Minimise constant + costs'x within the `rows`, where x_e = s_first[e]·s_second[e].

    Pair j − 1 joins node j to the apex. The others are all, or only those that have a cost.
    """

    def __init__(self, region: Region, side: SparseRows, all_pairs: bool) -> None:
        H, f = region.H, len(region.free)
        self.free, self.nodes, self._lower = region.free, f + 1, region.box.lower
        i, j = np.nonzero(np.triu(np.ones((f, f), bool) if all_pairs else H != 0, 1))
        self.first = np.append(np.zeros(f, np.int64), i + 1)
        self.second = np.append(np.arange(f), j) + 1
        products, sums = H[i, j], H.sum(axis=1)
        self.costs = np.append(region.c / 2 + sums / 4, products / 4)
        self.constant = region.c.sum() / 2 + (sums.sum() + H.trace()) / 8
        self._size = np.abs(region.c).sum() + np.abs(products).sum() + np.abs(H.diagonal()).sum()
        self.side, self.rows = side, SignRows(region, side)
        none = np.zeros(0, np.int64)
        self.cuts = new_cuts(none, none, np.zeros(0), np.zeros(0))

    def inherit(self, earlier: "MaxCutForm") -> tuple[Integers, Floats]:
        """Take over its cuts. Returns the node, and the sign, that each of its nodes has become."""
        kept = 1 + np.searchsorted(earlier.free, self.free)
        raised = (self._lower - earlier._lower)[earlier.free]
        nodes, signs = np.zeros(earlier.nodes, np.int64), np.append(1, 2 * raised - 1)
        nodes[kept], signs[kept] = np.arange(1, self.nodes), 1
        cuts = joined(earlier.cuts)
        first, second = earlier.first[cuts.pairs], earlier.second[cuts.pairs]
        pairs, flips = self.pair_of(nodes[first], nodes[second]), signs[first] * signs[second]
        self.cuts = merge(cuts._replace(pairs=pairs, entries=cuts.entries * flips), len(self.costs))
        return nodes, signs

    def pair_of(self, i: Integers, j: Integers) -> Integers:
        keys = np.minimum(i, j) * self.nodes + np.maximum(i, j)
        return np.where(i == j, ONE, np.searchsorted(self.first * self.nodes + self.second, keys))

    def row_cuts(self, rows: Integers, signs: Floats) -> Cuts:
        """The cuts sign·(row·s) ≥ 0. Only an equality may have the sign −1."""
        k, nodes, entries = self.rows.entries(rows)
        return self._cuts(k, nodes - 1, -signs[k] * entries, len(rows))

    def row_products(self, rows: Integers, nodes: Integers, signs: Floats) -> Cuts:
        """The cuts (row·s)·(1 + sign·s_node) ≥ 0."""
        k, i, entries = self.rows.entries(rows)
        pairs = np.column_stack((i - 1, self.pair_of(i, nodes[k]))).ravel()
        entries = -np.column_stack((entries, entries * signs[k])).ravel()
        return self._cuts(np.repeat(k, 2), pairs, entries, len(rows))

    def opposite_products(self) -> Cuts:
        """The cuts (row·s)·(opposite·s) ≥ 0. They hold an ordering's three-cycles exactly."""
        rows, opposites = self.rows.opposites
        k, i, entries = self.rows.entries(rows)
        term, j, others = self.rows.entries(opposites[k])
        return self._cuts(k[term], self.pair_of(i[term], j), -entries[term] * others, len(rows))

    def _cuts(self, cut: Integers, pairs: Integers, entries: Floats, count: int) -> Cuts:
        lengths = np.bincount(cut, minlength=count)
        return merge(new_cuts(lengths, pairs, entries, np.zeros(count)), len(self.costs))

    def bound(self, taken: Floats | float = 0.0, size: float = 0.0) -> tuple[float, Floats]:
        """A bound on the objective less taken'x, and what is left of each pair's cost.

        `size` is the magnitude of the terms in `taken`.
        """
        prices, constant, cuts_size = priced(self.cuts, self.costs)
        left = prices - taken
        roundings = len(self.cuts.pairs) + len(left) + 4 * self.nodes + 2 * self.rows.size + 32
        error = roundings * 2.0**-51 * (self._size + cuts_size + size) + 1e-290
        bound = self.constant + constant - np.abs(left).sum() - error
        return (float(bound) if np.isfinite(bound) else -np.inf), left


def verdict_from(bound: float, target: float, settled: Floats) -> DualBound:
    """`settled` has the sign that each variable must take, or 0."""
    ranges = (settled > 0).astype(float), (settled >= 0).astype(float)
    return DualBound(bound, None if bound > target else ranges)
