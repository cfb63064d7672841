"""Eliminate a variable in no row that is not binary, or has a neighbour that is not."""

import itertools
import math

import numpy as np
from scipy import sparse

from iqp_core.presolve.model import PresolveModel

_MOST_NEIGHBOURS, _MOST_PATTERNS, _LARGEST = 4, 64, 2**20

# A product of at most two variables, with −1 for each that is missing, and its coefficient.
Term = tuple[int, int, int]


def eliminate_integers(model: PresolveModel) -> bool:
    """By a table of its best value, where the least of its terms is quadratic in its neighbours.

    No two neighbours go in one round.
    """
    (i, j, q), n, is_wide = model.terms, model.n, ~model.is_binary
    may_go = (model.rows_per_variable() == 0) & (np.maximum(-model.lower, model.upper) < _LARGEST)
    if model.is_frozen or not (may_go.any() and is_wide.any()):
        return False
    squares, pairs = np.bincount(i[i == j], q[i == j], n), i != j
    H = sparse.csr_array((q[pairs], (i[pairs], j[pairs])), (n, n))
    H = (H + H.T).tocsr()
    links = abs(H.sign())
    with np.errstate(invalid="ignore"):
        may_go &= links @ np.log2(model.upper - model.lower + 1) <= math.log2(_MOST_PATTERNS)
    may_go &= (is_wide | (links @ is_wide > 0)) & (np.diff(H.indptr) <= _MOST_NEIGHBOURS)
    may_go &= links @ (np.maximum(-model.lower, model.upper) >= _LARGEST) == 0
    gone, steps, terms = [], [], list[Term]()
    for u in np.flatnonzero(may_go):
        near, weights = (part[H.indptr[u] : H.indptr[u + 1]] for part in (H.indices, H.data))
        if not may_go[u]:
            continue
        ranges = [range(int(model.lower[v]), int(model.upper[v]) + 1) for v in (u, *near)]
        table, values = _best_values(int(model.c[u]), int(squares[u]), weights, ranges)
        if (found := _as_quadratic(values, near.tolist(), ranges[1:])) is None:
            continue
        factors = [math.prod(map(len, ranges[1:k])) for k in range(1, len(ranges))]
        offset = -sum(factor * each[0] for factor, each in zip(factors, ranges[1:], strict=True))
        record = [int(model.origin[u]), offset, model.origin[near].tolist(), factors, table]
        steps.append(["eliminate", [record]])
        gone.append(u)
        terms += found
        may_go[near] = False
    if not gone:
        return False
    model.constant += model.fraction(sum(value for _, v, value in terms if v < 0))
    first, second, values = np.array([term for term in terms if term[1] >= 0] or [(-1, 0, 0)]).T
    model.add(first, second, values.astype(float))
    model.remove(np.array(gone))
    model.log.append(lambda: steps)
    model.removed_by["elimination"] += len(gone)
    return True


def _best_values(
    cost: int, square: int, weights: np.ndarray, ranges: list[range]
) -> tuple[list[int], np.ndarray]:
    """The best value at each pattern, with the first neighbour varying fastest, and its cost."""
    (own, *others), table, values = ranges, [], []
    for pattern in itertools.product(*others[::-1]):
        slope = cost + sum(int(w) * x for w, x in zip(weights[::-1], pattern, strict=True))
        vertex = -slope // (2 * square) if square > 0 else own[0]
        tries = (x for x in (own[0], own[-1], vertex, vertex + 1) if x in own)
        value, best = min((x * (slope + square * x), x) for x in tries)
        table.append(best)
        values.append(value)
    return table, np.array(values, dtype=object).reshape([*map(len, others)], order="F")


def _as_quadratic(values: np.ndarray, near: list[int], ranges: list[range]) -> list[Term] | None:
    """By Newton's differences. None unless it is a quadratic with whole, moderate coefficients."""
    for axis in range(values.ndim):
        view = np.moveaxis(values, axis, 0)
        for k in range(1, len(view)):
            view[k:] = view[k:] - view[k - 1 : -1]
    terms: list[Term] = []
    for orders, value in np.ndenumerate(values):
        # Each factor is x − root.
        factors = [
            (near[k], ranges[k][0] + r) for k, order in enumerate(orders) for r in range(order)
        ]
        value, rest = divmod(value, 2 if 2 in orders else 1)
        if rest or (value and len(factors) > 2):
            return None
        if value:
            # The variable −1 is always 1.
            (u, a), (v, b) = [(-1, 0), (-1, 0), *factors][-2:]
            terms += [
                (u, v, value),
                (-1, u, -value * b),
                (-1, v, -value * a),
                (-1, -1, value * a * b),
            ]
    return terms if all(abs(value) < 2**50 for _, _, value in terms) else None
