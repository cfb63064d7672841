"""The exhaustive methods: what each can take, and what a first bound from it costs."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from iqp_core.forms.knapsack import Knapsack, StandardForm
from iqp_core.forms.region import Box
from iqp_core.heuristics.cutoff import LONGEST_SLICE, Cutoff
from iqp_core.problem import Floats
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

    entry: Callable[[StandardForm, Box], Entry | None]
    start: Callable[[StandardForm, Box, Cutoff], list[Search]]


def head_start(knapsack: Knapsack) -> float:
    """The work that the tree has to itself. With few rows it seldom needs more."""
    most = LONGEST_SLICE / 8 if len(knapsack.b) == 1 and knapsack.u.max() == 1 else LONGEST_SLICE
    return min(knapsack.Q.size * tuning.HEAD_START / len(knapsack.b) ** 2, most)


def _cardinality(form: StandardForm, box: Box) -> Entry | None:
    """Its work for each of the tree's is greatest if units are few. Side rows only filter."""
    knapsack = form.knapsack
    if len(form.side.low) > tuning.FEW_SIDE_ROWS:
        return None
    if knapsack.separable or len(knapsack.b) == 1:
        return Entry(0, weight=tuning.CARDINALITY_LEAST_WEIGHT)
    weights = (weight for most, weight in tuning.CARDINALITY_WEIGHTS if knapsack.max_units <= most)
    return Entry(0, weight=next(weights))


def _uneven_split(form: StandardForm, box: Box) -> Entry | None:
    knapsack = form.knapsack
    if knapsack.separable or len(knapsack.c) > tuning.MOST_ITEMS or not _bounds_bind(knapsack):
        return None
    work = tuning_work(knapsack)
    return Entry(tuning.UNEVEN_WAIT * work, work, weight=tuning.SPECIALIST_WEIGHT)


def _weights(form: StandardForm, box: Box) -> Entry | None:
    _, c, A, b, u, inequalities = (knapsack := form.knapsack)[:6]
    is_one_row = inequalities == form.row_count == 1
    if knapsack.largest_q or not (knapsack.exact and is_one_row and c.min() < 0):
        return None
    best = (c / np.maximum(A[0], 0.5)).argmin()
    is_unbounded = (u[best] + 1) * A[0, best] > b[0] and A[0, c < 0].all()
    return (
        Entry(b[0], weight=tuning.SPECIALIST_WEIGHT)
        if is_unbounded and b[0] <= tuning.LARGEST_CAPACITY
        else None
    )


def _convex(form: StandardForm, box: Box) -> Entry | None:
    n, diagonal = len(form.columns), form.knapsack.Q.diagonal()
    if form.knapsack.separable or n + form.row_count > tuning.MOST_ITEMS:
        return None
    may_be_convex = diagonal.min() > -0.1 * diagonal.mean() < 0
    return Entry(0.1 * n**3, n**3, tuning.CONVEX_WEIGHT) if may_be_convex else None


def _rlt(form: StandardForm, box: Box) -> Entry | None:
    knapsack, widths, m = form.knapsack, box.upper - box.lower, form.row_count
    f = np.count_nonzero(widths)
    # Without rows, the cycles of a binary problem hold all that this bound has.
    is_needless = widths.max() <= 1 and not knapsack.A.any() and m <= tuning.FEW_SIDE_ROWS
    if (
        is_needless
        or widths.max() > tuning.WIDEST_RLT_RANGE
        or f * (f + m / 5) * (m + 5) > tuning.MOST_RLT_ENTRIES
    ):
        return None
    work = 2e6 + 200 * f * (100 + 25 * m + f * (1.2 + 0.25 * m)) + 600 * widths.sum()
    return _on_trial(knapsack, work, tuning.RLT_WAIT * work)


def _cycles(form: StandardForm, box: Box) -> Entry | None:
    if (box.upper - box.lower).max() > 1:
        return None
    Q = (knapsack := form.knapsack).Q
    pairs = np.count_nonzero(Q) / 2
    repels = np.count_nonzero(Q > 0) > np.count_nonzero(Q.diagonal() > 0)
    if pairs > tuning.MOST_CYCLE_PAIRS or (
        knapsack.A.any() and not repels and pairs > tuning.FEW_PAIRS * len(Q)
    ):
        return None
    if len(Q) <= tuning.MOST_SDP_VARIABLES and _effective_degree(Q) > tuning.MOST_CYCLE_DEGREE:
        return None
    work = 1e3 * pairs * pairs / len(Q) + 100 * knapsack.A.size + 30 * Q.size + 1e5
    return _on_trial(knapsack, work, tuning.CYCLES_WAIT * max(work - LONGEST_SLICE, 1))


def _sdp(form: StandardForm, box: Box) -> Entry | None:
    widths = box.upper - box.lower
    f = int(np.count_nonzero(widths))
    if widths.max() > 1 or f > tuning.MOST_SDP_VARIABLES:
        return None
    work = 100 * (iteration_work(f) + f * f * (15 + 0.2 * min(form.row_count, f / 4)))
    return _on_trial(form.knapsack, work, tuning.SDP_WAIT * work)


def _effective_degree(Q: Floats) -> float:
    """How many products of one size a variable has, or might as well have."""
    sizes = np.abs(Q) / (np.abs(Q).max() + 1e-300)
    np.fill_diagonal(sizes, 0)
    return float((sizes.sum(axis=1) ** 2).sum() / ((sizes * sizes).sum() + 1e-300))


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
    spare = spare_curvature(form.knapsack.Q, form.knapsack.u)
    return [] if spare is None else [ConvexSearch(form.with_side_rows, spare)]


def _start_rlt(form: StandardForm, box: Box, cutoff: Cutoff) -> list[Search]:
    return [BoxSearch(form, form.with_side_rows, RltRelaxation, box)]


def _start_in_signs(relax: Any, form: StandardForm, box: Box, cutoff: Cutoff) -> list[Search]:
    return [BoxSearch(form, form.knapsack, partial(relax, side=form.side), box)]


# The tree is always there.
METHODS = {
    "cardinality": Method(_cardinality, lambda form, _, z: searches_by_cardinality(form, z)),
    "uneven-split": Method(_uneven_split, lambda f, *_: [UnevenSplitSearch(f.knapsack, f.side)]),
    "weights": Method(_weights, lambda form, *_: [WeightSearch(form.knapsack)]),
    "convex": Method(_convex, _start_convex),
    "RLT": Method(_rlt, _start_rlt),
    "cycles": Method(_cycles, partial(_start_in_signs, CycleRelaxation)),
    "semidefinite": Method(_sdp, partial(_start_in_signs, SdpRelaxation)),
}
