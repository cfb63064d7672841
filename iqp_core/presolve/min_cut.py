"""Fix variables by the Lagrangian bound of a sparse knapsack whose products all attract.

With the row priced, a minimum cut is the linear program's bound. Nearby prices show which variables
are in doubt, and a local search over those gives the incumbent.
"""

import numpy as np

from iqp_core.heuristics.local_search import best_packing
from iqp_core.presolve.flows import Network, maximise_flow, probe
from iqp_core.presolve.model import PresolveModel
from iqp_core.problem import Integers, Problem

# Prices are whole multiples of 1 / FINENESS.
FINENESS = 1024
_CORES, _LARGEST_CORE, _EFFORT = (40, 120, 300), 1500, 8
_WORK_PER_ARC, _LOG_PER_ARC = 2000, 10


def fix_by_min_cut(
    model: PresolveModel, variables: Integers, terms: Integers, rows: Integers
) -> bool:
    """On one component."""
    i, j, q = (part[terms] for part in model.terms)
    row, n = model.A[rows], len(variables)
    if model.is_frozen or len(rows) > 1 or (q[i != j] > 0).any() or (row.data < 0).any():
        return False
    if not (model.is_binary[variables].all() and model.whole_rows()[rows].all()):
        return False
    weights, capacity = np.zeros(n, dtype=np.int64), int(model.b[rows].sum())
    weights[variables.searchsorted(row.indices)] = row.data
    size = FINENESS * (np.abs(q).sum() + np.abs(model.c[variables]).sum() + 1)
    if model.is_equality[rows].any() or capacity < 0 or size > 2.0**60:
        return False
    i, j, q = variables.searchsorted(i), variables.searchsorted(j), FINENESS * q.astype(np.int64)
    costs = FINENESS * model.c[variables].astype(np.int64)
    np.add.at(costs, i[i == j], q[i == j])
    pairs = np.flatnonzero(i != j)
    pairs = pairs[np.lexsort((j[pairs], i[pairs]))]
    cuts = _Cuts(i[pairs], j[pairs], q[pairs], costs, weights)
    if (price := cuts.critical_price(capacity)) is None:
        return False
    x = _incumbent(cuts, price, capacity)
    cuts.minimiser(price)
    network = cuts.network
    splits = network.residual[cuts.forward].tolist()
    gap = cuts.value(x) - (int(np.minimum(network.slopes, 0).sum()) - price * capacity)
    log = np.empty((_LOG_PER_ARC * len(network.heads) + 4 * n, 3), np.int64)
    log = log[: probe(network, x, gap, _WORK_PER_ARC * (len(network.heads) + n), log)].copy()
    if not len(fixed := log[log[:, 1] < 0, 0]):
        return False
    witness = {"fineness": FINENESS, "price": price, "splits": splits}
    members = model.origin[variables]
    model.log.append(
        lambda: [
            [
                "min_cut",
                [],
                members.tolist(),
                witness | {"incumbent": x.tolist(), "moves": log.tolist()},
            ]
        ]
    )
    model.fix(variables[fixed], x[fixed], "min_cut")
    return True


class _Cuts:
    """Minimise Σ q·x_i·x_j + (costs + price × weights)'x, each time from the last flow."""

    def __init__(
        self, i: Integers, j: Integers, q: Integers, costs: Integers, weights: Integers
    ) -> None:
        self.terms, self.costs, self.weights, self._price = (i, j, q), costs, weights, 0
        tails, m = np.append(i, j), len(q)
        order = np.argsort(tails, kind="stable")
        place = np.argsort(order)
        self.forward, slopes = place[:m], costs.copy()
        np.add.at(slopes, i, q)
        starts = tails[order].searchsorted(np.arange(len(costs) + 1))
        heads, reverse, residual = np.append(j, i), np.roll(place, m), np.append(-q, 0 * q)
        self.network = Network(starts, heads[order], reverse[order], residual[order], slopes)

    def minimiser(self, price: int) -> np.ndarray:
        self.network.slopes[:] += (price - self._price) * self.weights
        self._price = price
        return maximise_flow(self.network)

    def value(self, x: np.ndarray) -> int:
        i, j, q = self.terms
        return int(q @ (x[i] & x[j]) + self.costs @ x)

    def critical_price(self, capacity: int) -> int | None:
        """The least at which the minimiser fits, by Newton's method. None if it is too large."""
        heavy, light = self.minimiser(0), np.zeros(len(self.costs), dtype=bool)
        low, high = 0, 0 if self.weights @ heavy <= capacity else None
        while high is None or high > low + 1:
            price = (self.value(light) - self.value(heavy)) // int(
                self.weights @ heavy - self.weights @ light
            )
            price = max(low + 1, price if high is None else min(price, high - 1))
            if 4 * price * int(self.weights.sum()) > 2**60:
                return None
            if self.weights @ (x := self.minimiser(price)) > capacity:
                low, heavy = price, x
            else:
                high, light = price, x
        return high


def _incumbent(cuts: _Cuts, price: int, capacity: int) -> Integers:
    best, spread = cuts.minimiser(price).astype(np.int64), 1 / 256
    sure = likely = best
    for size in _CORES if price else ():
        while likely.sum() - sure.sum() < size and spread < 1:
            sure, likely = (
                cuts.minimiser(int(price * (1 + s)) + int(np.sign(s))) for s in (spread, -spread)
            )
            spread *= 1.5
        core = np.flatnonzero(likely & ~sure)
        if not 0 < len(core) <= _LARGEST_CORE:
            break
        (i, j, q), x = cuts.terms, sure.astype(np.int64)
        costs, inside = cuts.costs.copy(), np.isin(i, core) & np.isin(j, core)
        np.add.at(costs, np.append(i, j), np.append(q * x[j], q * x[i]))
        Q = np.zeros((len(core), len(core)))
        Q[core.searchsorted(i[inside]), core.searchsorted(j[inside])] = q[inside] // FINENESS
        room = capacity - cuts.weights @ x
        knapsack = Problem(Q, costs[core] // FINENESS, [cuts.weights[core]], [room], upper=1)
        if (found := best_packing(knapsack, _EFFORT)) is not None:
            x[core] = found
            best = min(best, x, key=cuts.value)
    return best
