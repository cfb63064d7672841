"""The exhaustive methods: what each can take, and what a first bound from it costs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from iqp_core.forms.knapsack import Knapsack
from iqp_core.forms.region import Box, Region
from iqp_core.heuristics.incumbent import LONGEST_SLICE, Cutoff
from iqp_core.relaxations.bound import Relaxation
from iqp_core.relaxations.convex.tangent import spare_curvature
from iqp_core.relaxations.products.bound import Products
from iqp_core.relaxations.signs.cycles import Cycles
from iqp_core.relaxations.signs.semidefinite import Semidefinite, iteration_work
from iqp_core.solvers.native.boxes.search import BoxSearch
from iqp_core.solvers.native.cardinality.search import searches_by_cardinality
from iqp_core.solvers.native.convex import ConvexSearch
from iqp_core.solvers.native.search import Search
from iqp_core.solvers.native.tree.uneven_split import UnevenSplitSearch, tuning_work
from iqp_core.solvers.native.weights import WeightSearch

# The typical item's bound binds if it stops the item at less than this share of any row.
_WELL_SHORT = 0.4
# Sizes beyond which a method's steps are too long, or its memory too large.
_MOST_SQUARED, _MOST_PAIRS, _MOST_ENTRIES, _WIDEST_RANGE = 1000, 3e5, 3e7, 1000
_MOST_ITEMS, _LARGEST_CAPACITY = 1500, 3e7
_FEW_PAIRS = 5
# In first bounds: a method's trial, and its wait where the tree is likely to do better.
_TRIAL, _LONG_WAIT = 2.0, 5.0
# And their waits otherwise.
_UNEVEN_WAIT, _PRODUCTS_WAIT, _CYCLES_WAIT, _SEMIDEFINITE_WAIT = 0.1, 2.5, 0.25, 1.0


class Entry(NamedTuple):
    """A method joins after the others have done the work `wait`, and has `trial` to show a bound.

    One with a `weight` lives by the speed of its nodes, so its bound does not set its share.
    """

    wait: float
    trial: float = 0.0
    weight: float = 0.0


class Method(NamedTuple):
    """`entry` is None where it does not apply. The box holds all points not yet ruled out."""

    entry: Callable[[Knapsack, Box], Entry | None]
    start: Callable[[Knapsack, Box, Cutoff], list[Search]]


def head_start(knapsack: Knapsack) -> float:
    """The work that the tree has to itself. With few rows it seldom needs more."""
    most = LONGEST_SLICE / 8 if len(knapsack.b) == 1 and knapsack.u.max() == 1 else LONGEST_SLICE
    return min(knapsack.Q.size * 1000 / len(knapsack.b) ** 2, most)


def _cardinality(knapsack: Knapsack, box: Box) -> Entry:
    """Its work for each of the tree's is greatest if units are few."""
    if knapsack.separable or len(knapsack.b) == 1:
        return Entry(0, weight=0.25)
    return Entry(
        0, weight=12 if knapsack.max_units <= 24 else 2 if knapsack.max_units <= 48 else 0.3
    )


def _uneven_split(knapsack: Knapsack, box: Box) -> Entry | None:
    if knapsack.separable or len(knapsack.c) > _MOST_ITEMS or not _bounds_bind(knapsack):
        return None
    work = tuning_work(knapsack)
    return Entry(_UNEVEN_WAIT * work, work, weight=8)


def _weights(knapsack: Knapsack, box: Box) -> Entry | None:
    _, c, A, b, u, inequalities = knapsack[:6]
    if knapsack.largest_q or not (knapsack.exact and inequalities == len(b) == 1 and c.min() < 0):
        return None
    best = (c / np.maximum(A[0], 0.5)).argmin()
    is_unbounded = (u[best] + 1) * A[0, best] > b[0] and A[0, c < 0].all()
    return Entry(b[0], weight=8) if is_unbounded and b[0] <= _LARGEST_CAPACITY else None


def _convex(knapsack: Knapsack, box: Box) -> Entry | None:
    n, diagonal = len(knapsack.c), knapsack.Q.diagonal()
    if knapsack.separable or diagonal.min() < 0 or n + len(knapsack.b) > _MOST_ITEMS:
        return None
    return Entry(0.5 * n**3, 2 * n**3) if diagonal.max() > 0 else None


def _products(knapsack: Knapsack, box: Box) -> Entry | None:
    widths, m = box.upper - box.lower, len(knapsack.b)
    f = np.count_nonzero(widths)
    # Without rows, the cycles of a binary problem hold all that this bound has.
    is_needless = widths.max() <= 1 and not knapsack.A.any()
    if is_needless or widths.max() > _WIDEST_RANGE or f * (f + m / 5) * (m + 5) > _MOST_ENTRIES:
        return None
    work = 2e6 + 200 * f * (100 + 25 * m + f * (1.2 + 0.25 * m)) + 600 * widths.sum()
    return _on_trial(knapsack, work, _PRODUCTS_WAIT * work)


def _cycles(knapsack: Knapsack, box: Box) -> Entry | None:
    if (box.upper - box.lower).max() > 1:
        return None
    Q, pairs = knapsack.Q, np.count_nonzero(knapsack.Q) / 2
    # Only a positive product can make a cycle odd. With none, few pairs are its one advantage.
    repels = np.count_nonzero(Q > 0) > np.count_nonzero(Q.diagonal() > 0)
    if pairs > _MOST_PAIRS or (knapsack.A.any() and not repels and pairs > _FEW_PAIRS * len(Q)):
        return None
    work = 1e3 * pairs * pairs / len(Q) + 100 * knapsack.A.size + 30 * Q.size + 1e5
    return _on_trial(knapsack, work, _CYCLES_WAIT * max(work - LONGEST_SLICE, 1))


def _semidefinite(knapsack: Knapsack, box: Box) -> Entry | None:
    widths = box.upper - box.lower
    f = int(np.count_nonzero(widths))
    if widths.max() > 1 or f > _MOST_SQUARED:
        return None
    work = 100 * (iteration_work(f) + f * f * (15 + 0.2 * len(knapsack.b)))
    return _on_trial(knapsack, work, _SEMIDEFINITE_WAIT * work)


def _bounds_bind(knapsack: Knapsack) -> bool:
    """The tree's bound knows little of upper bounds. Where none bind, it is hard to beat."""
    loads = (knapsack.A / knapsack.b[:, None]).max(axis=0) * knapsack.u
    return bool(2 * np.count_nonzero(loads < _WELL_SHORT) > len(loads))


def _on_trial(knapsack: Knapsack, work: float, wait: float) -> Entry | None:
    if knapsack.separable:
        return None
    if _bounds_bind(knapsack):
        return Entry(wait, _TRIAL * work)
    return Entry(_LONG_WAIT * work, _TRIAL * work) if knapsack.u.max() == 1 else None


def _start_convex(knapsack: Knapsack, box: Box, cutoff: Cutoff) -> list[Search]:
    spare = spare_curvature(knapsack.Q)
    return [] if spare is None else [ConvexSearch(knapsack, spare)]


def _start_boxes(
    relax: Callable[[Region], Relaxation], knapsack: Knapsack, box: Box, cutoff: Cutoff
) -> list[Search]:
    return [BoxSearch(knapsack, relax, box)]


# The tree is always there.
METHODS = {
    "cardinality": Method(_cardinality, lambda k, _, cutoff: searches_by_cardinality(k, cutoff)),
    "uneven-split": Method(_uneven_split, lambda knapsack, *_: [UnevenSplitSearch(knapsack)]),
    "weights": Method(_weights, lambda knapsack, *_: [WeightSearch(knapsack)]),
    "convex": Method(_convex, _start_convex),
    "products": Method(_products, partial(_start_boxes, Products)),
    "cycles": Method(_cycles, partial(_start_boxes, Cycles)),
    "semidefinite": Method(_semidefinite, partial(_start_boxes, Semidefinite)),
}
