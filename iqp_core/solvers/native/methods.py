"""The exhaustive methods: what each can take, and what a first bound from it costs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iqp_core.forms.knapsack import Knapsack, StandardForm
from iqp_core.forms.region import Box
from iqp_core.heuristics.cutoff import LONGEST_SLICE, Cutoff
from iqp_core.relaxations.convex.tangent import spare_curvature
from iqp_core.relaxations.maxcut.cycles import CycleRelaxation
from iqp_core.relaxations.maxcut.sdp import SdpRelaxation, iteration_work
from iqp_core.relaxations.rlt.relaxation import RltRelaxation
from iqp_core.solvers.native import tuning
from iqp_core.solvers.native.boxes.search import BoxSearch
from iqp_core.solvers.native.cardinality.search import searches_by_cardinality
from iqp_core.solvers.native.convex import ConvexSearch
from iqp_core.solvers.native.search import Search
from iqp_core.solvers.native.tree.uneven_split import UnevenSplitSearch, tuning_work
from iqp_core.solvers.native.weights import WeightSearch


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
    start: Callable[[StandardForm, Box, Cutoff], list[Search]]


def head_start(knapsack: Knapsack) -> float:
    """The work that the tree has to itself. With few rows it seldom needs more."""
    most = LONGEST_SLICE / 8 if len(knapsack.b) == 1 and knapsack.u.max() == 1 else LONGEST_SLICE
    return min(knapsack.Q.size * tuning.HEAD_START / len(knapsack.b) ** 2, most)


def _cardinality(knapsack: Knapsack, box: Box) -> Entry:
    """Its work for each of the tree's is greatest if units are few."""
    if knapsack.separable or len(knapsack.b) == 1:
        return Entry(0, weight=tuning.CARDINALITY_LEAST_WEIGHT)
    weights = (weight for most, weight in tuning.CARDINALITY_WEIGHTS if knapsack.max_units <= most)
    return Entry(0, weight=next(weights))


def _uneven_split(knapsack: Knapsack, box: Box) -> Entry | None:
    if knapsack.separable or len(knapsack.c) > tuning.MOST_ITEMS or not _bounds_bind(knapsack):
        return None
    work = tuning_work(knapsack)
    return Entry(tuning.UNEVEN_WAIT * work, work, weight=tuning.SPECIALIST_WEIGHT)


def _weights(knapsack: Knapsack, box: Box) -> Entry | None:
    _, c, A, b, u, inequalities = knapsack[:6]
    if knapsack.largest_q or not (knapsack.exact and inequalities == len(b) == 1 and c.min() < 0):
        return None
    best = (c / np.maximum(A[0], 0.5)).argmin()
    is_unbounded = (u[best] + 1) * A[0, best] > b[0] and A[0, c < 0].all()
    return (
        Entry(b[0], weight=tuning.SPECIALIST_WEIGHT)
        if is_unbounded and b[0] <= tuning.LARGEST_CAPACITY
        else None
    )


def _convex(knapsack: Knapsack, box: Box) -> Entry | None:
    n, diagonal = len(knapsack.c), knapsack.Q.diagonal()
    if knapsack.separable or diagonal.min() < 0 or n + len(knapsack.b) > tuning.MOST_ITEMS:
        return None
    return Entry(0.5 * n**3, 2 * n**3) if diagonal.max() > 0 else None


def _rlt(knapsack: Knapsack, box: Box) -> Entry | None:
    widths, m = box.upper - box.lower, len(knapsack.b)
    f = np.count_nonzero(widths)
    # Without rows, the cycles of a binary problem hold all that this bound has.
    is_needless = widths.max() <= 1 and not knapsack.A.any()
    if (
        is_needless
        or widths.max() > tuning.WIDEST_RLT_RANGE
        or f * (f + m / 5) * (m + 5) > tuning.MOST_RLT_ENTRIES
    ):
        return None
    work = 2e6 + 200 * f * (100 + 25 * m + f * (1.2 + 0.25 * m)) + 600 * widths.sum()
    return _on_trial(knapsack, work, tuning.RLT_WAIT * work)


def _cycles(knapsack: Knapsack, box: Box) -> Entry | None:
    if (box.upper - box.lower).max() > 1:
        return None
    Q, pairs = knapsack.Q, np.count_nonzero(knapsack.Q) / 2
    repels = np.count_nonzero(Q > 0) > np.count_nonzero(Q.diagonal() > 0)
    if pairs > tuning.MOST_CYCLE_PAIRS or (
        knapsack.A.any() and not repels and pairs > tuning.FEW_PAIRS * len(Q)
    ):
        return None
    work = 1e3 * pairs * pairs / len(Q) + 100 * knapsack.A.size + 30 * Q.size + 1e5
    return _on_trial(knapsack, work, tuning.CYCLES_WAIT * max(work - LONGEST_SLICE, 1))


def _sdp(knapsack: Knapsack, box: Box) -> Entry | None:
    widths = box.upper - box.lower
    f = int(np.count_nonzero(widths))
    if widths.max() > 1 or f > tuning.MOST_SDP_VARIABLES:
        return None
    work = 100 * (iteration_work(f) + f * f * (15 + 0.2 * len(knapsack.b)))
    return _on_trial(knapsack, work, tuning.SDP_WAIT * work)


def _bounds_bind(knapsack: Knapsack) -> bool:
    """The tree's bound knows little of upper bounds. Where none bind, it is hard to beat."""
    loads = (knapsack.A / knapsack.b[:, None]).max(axis=0) * knapsack.u
    return bool(2 * np.count_nonzero(loads < tuning.WELL_SHORT) > len(loads))


def _on_trial(knapsack: Knapsack, work: float, wait: float) -> Entry | None:
    if knapsack.separable:
        return None
    if _bounds_bind(knapsack):
        return Entry(wait, tuning.TRIAL * work)
    return Entry(tuning.LONG_WAIT * work, tuning.TRIAL * work) if knapsack.u.max() == 1 else None


def _start_convex(form: StandardForm, box: Box, cutoff: Cutoff) -> list[Search]:
    spare = spare_curvature(form.knapsack.Q)
    return [] if spare is None else [ConvexSearch(form.knapsack, spare)]


# The tree is always there.
METHODS = {
    "cardinality": Method(_cardinality, lambda f, _, z: searches_by_cardinality(f.knapsack, z)),
    "uneven-split": Method(_uneven_split, lambda form, *_: [UnevenSplitSearch(form.knapsack)]),
    "weights": Method(_weights, lambda form, *_: [WeightSearch(form.knapsack)]),
    "convex": Method(_convex, _start_convex),
    "products": Method(_rlt, lambda form, box, _: [BoxSearch(form, RltRelaxation, box)]),
    "cycles": Method(_cycles, lambda form, box, _: [BoxSearch(form, CycleRelaxation, box)]),
    "semidefinite": Method(_sdp, lambda form, box, _: [BoxSearch(form, SdpRelaxation, box)]),
}
