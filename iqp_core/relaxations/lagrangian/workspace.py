"""The candidates of a box, and the arrays in which their parabolas are built and priced."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import inner, step
from iqp_core.problem import Floats


class Candidates(NamedTuple):
    """The items that may still be added at a node: index, cost of a first unit less q_jj, bound."""

    items: NDArray[np.uint32]
    gradient: Floats
    room: Floats


class Workspace(NamedTuple):
    """Work space. Item j at count t adds at least t·slope_j + t²·curve_j."""

    loads: Floats  # a_ij / residual_i, by row and candidate
    weight: Floats  # w
    slope: Floats
    curve: Floats
    price: Floats  # λ'loads
    amounts: Floats  # the fractional solution
    attraction: Floats  # Σ_i u_i·min(q_ij, 0)
    rate: Floats  # ρ when last computed, by item and not by candidate
    least: Floats  # the terms of `partners`' rates; `row_prices` then reuses these four
    least_large: Floats
    small_sum: Floats
    row: Floats
    trial: Floats  # λ on trial, and by how much each row is overfilled
    excess: Floats


def new_relaxation(n: int, m: int) -> Workspace:
    by_item = np.zeros((m + 11, n))
    return Workspace._make((by_item[:m], *by_item[m:], *np.empty((2, m))))


@step
def best_count(slope: float, curve: float, low: float, high: float) -> float:
    """The integer t in [low, high] that minimises t·slope + t²·curve, without a branch."""
    vertex = np.rint(-0.5 * slope / curve)
    vertex = vertex if vertex > low else low
    vertex = vertex if vertex < high else high
    end = high if slope + curve * (low + high) < 0 else low
    return vertex if curve > 0 else end


@inner
def add_multiple(target: Floats, factor: float, source: Floats, k: int) -> None:
    for j in range(k):
        target[j] += factor * source[j]


@inner
def dot(left: Floats, right: Floats, k: int) -> float:
    total = 0.0
    for j in range(k):
        total += left[j] * right[j]
    return total
