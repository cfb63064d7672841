"""The lower bound at a node of the tree search.

With the rows merged into w'y ≤ 1, the products of item j with the other candidates are at least
y_j·(1 − w_j·y_j)·ν_j, where ν_j = min(0, min_i q_ij / w_i), and at least y_j·Σ_i u_i·min(q_ij, 0).
Either leaves one parabola per item. The rows are then priced by multipliers θ·λ, and each
parabola is minimised alone. Any θ and λ give a valid bound; the search for good ones is a heuristic.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled import step, vector_kernel
from iqp_core.problem import Floats
from iqp_core.solvers.native.knapsack import Knapsack


class Candidates(NamedTuple):
    """The items that may still be added at a node: index, cost of a first unit less q_jj, bound."""

    items: NDArray[np.uint32]
    gradient: Floats
    room: Floats


class Relaxation(NamedTuple):
    """Work space. Item j at count t adds at least t·slope_j + t²·curve_j."""

    loads: Floats  # a_ij / residual_i, by row and candidate
    slope: Floats
    curve: Floats
    price: Floats  # λ'loads
    amounts: Floats  # the fractional solution
    attraction: Floats  # Σ_i u_i·min(q_ij, 0)
    scratch: Floats
    row_scratch: Floats


def new_relaxation(n: int, m: int) -> Relaxation:
    vectors = np.empty((5, n))
    return Relaxation(np.empty((m, n)), *vectors, np.empty((4, n)), np.empty((2, m)))  # type: ignore


@vector_kernel
def separate(
    knapsack: Knapsack, candidates: Candidates, weights: Floats, relaxation: Relaxation
) -> float:
    """Fill in each item's parabola. Returns the size of the terms that this introduced."""
    items, gradient, room = candidates
    k = len(items)
    w, ratio, gathered = relaxation.scratch[0], relaxation.scratch[1], relaxation.scratch[2]
    attraction = relaxation.attraction
    for j in range(k):
        w[j] = ratio[j] = attraction[j] = 0.0
    if not knapsack.separable:
        for r in range(len(weights)):
            _add_multiple(w, max(weights[r], 0.0), relaxation.loads[r], k)
        for i in range(k):
            row = knapsack.Q[items[i]]
            for j in range(k):
                gathered[j] = row[items[j]]
            gathered[i] = 0.0
            _meet_partner(gathered, 1 / max(w[i], 1e-100), room[i], ratio, attraction, k)
    size = 0.0
    for j in range(k):
        slope, curve = gradient[j], knapsack.Q[items[j], items[j]]
        if attraction[j] >= ratio[j] * (1 - w[j] * room[j] / 2):
            slope += attraction[j]
        else:
            slope, curve = slope + ratio[j], curve - w[j] * ratio[j]
        relaxation.slope[j], relaxation.curve[j] = slope, curve
        size += (gradient[j] - slope) * room[j]
    return size


@vector_kernel
def _meet_partner(
    q: Floats, inverse_weight: float, room: float, ratio: Floats, attraction: Floats, k: int
) -> None:
    for j in range(k):
        gain = q[j] if q[j] < 0 else 0.0
        scaled = gain * inverse_weight
        ratio[j] = scaled if scaled < ratio[j] else ratio[j]
        attraction[j] += gain * room


@vector_kernel
def price_rows(
    knapsack: Knapsack,
    room: Floats,
    residual: Floats,
    weights: Floats,
    theta: float,
    target: float,
    rounds: int,
    relaxation: Relaxation,
) -> tuple[float, float]:
    """Improve λ (`weights`, in place) and θ until the bound passes `target`: (bound, θ).

    `price` and `amounts` are left as they are at the multipliers returned.
    """
    k, m = len(room), len(weights)
    trial, excess = relaxation.row_scratch[0], relaxation.row_scratch[1]
    mixed = relaxation.scratch[2]
    best, stride = -math.inf, 0.3
    for r in range(m):
        # A full row has no load left to price.
        trial[r] = weights[r] if residual[r] > 0 else 0.0
    for _ in range(rounds):
        capacity = _set_prices(trial, relaxation, k)
        bound, trial_theta = _best_theta(room, relaxation, capacity, theta, target, mixed)
        if bound > best:
            best, theta = bound, trial_theta
            for j in range(k):
                relaxation.amounts[j] = mixed[j]
            for r in range(m):
                weights[r] = trial[r]
                excess[r] = _dot(relaxation.loads[r], mixed, k) - min(residual[r], 1.0)
                if r < knapsack.inequalities and weights[r] == 0:
                    excess[r] = max(excess[r], 0.0)
        else:
            stride *= 0.35
        length = math.sqrt(_dot(excess, excess, m))
        if best > target or length < 1e-12:
            break
        stride = min(stride, 3 * (target - best) / (length * theta + 1e-300))
        total = 0.0
        for r in range(m):
            trial[r] = (weights[r] if theta > 0 else 0.0) + stride * excess[r] / length
            if r < knapsack.inequalities:
                trial[r] = max(trial[r], 0.0)
            total += abs(trial[r])
        if not total > 1e-200:
            break
        for r in range(m):
            trial[r] /= total
    _set_prices(weights, relaxation, k)
    return best, theta


@vector_kernel
def _set_prices(weights: Floats, relaxation: Relaxation, k: int) -> float:
    capacity = 0.0
    for j in range(k):
        relaxation.price[j] = 0.0
    for r in range(len(weights)):
        if weights[r] != 0:
            capacity += weights[r]
            _add_multiple(relaxation.price, weights[r], relaxation.loads[r], k)
    return capacity


@vector_kernel
def _best_theta(
    room: Floats,
    relaxation: Relaxation,
    capacity: float,
    guess: float,
    target: float,
    mixed: Floats,
) -> tuple[float, float]:
    """Maximise the concave bound over θ ≥ 0: bracket the peak, then intersect tangents."""
    below, above, fresh = relaxation.scratch[0], relaxation.scratch[1], relaxation.scratch[3]
    low = high = -1.0
    low_value = low_slope = high_value = high_slope = 0.0
    best, best_theta, theta, growth = -math.inf, guess, guess, 1.25
    for _ in range(24):
        total, used = _minimise_parabolas(room, relaxation, theta, fresh)
        value, slope = total - theta * capacity, used - capacity
        if value > best:
            best, best_theta = value, theta
        if slope > 0:
            low, low_value, low_slope, below, fresh = theta, value, slope, fresh, below
        else:
            high, high_value, high_slope, above, fresh = theta, value, slope, fresh, above
        if best > target or high == 0 or theta > 1e250:
            break
        if high < 0:
            theta = theta * growth if theta > 0 else (target - value) / slope + 1e-300
        elif low < 0:
            theta = theta / growth if growth < 2 else 0.0
        else:
            rise = high_value - low_value - high_slope * (high - low)
            theta = min(max(low + rise / (low_slope - high_slope), low), high)
            if low_value + low_slope * (theta - low) - best <= 0.02 * (target - best):
                break
        growth = min(growth * growth, 1e6)
    if low < 0:
        below = above
    elif high < 0:
        above = below
    share = high_slope / (high_slope - low_slope) if low >= 0 and high >= 0 else 1.0
    for j in range(len(room)):
        mixed[j] = share * below[j] + (1 - share) * above[j]
    return best, best_theta


@vector_kernel
def _minimise_parabolas(
    room: Floats, relaxation: Relaxation, theta: float, counts: Floats
) -> tuple[float, float]:
    slopes, curves, price = relaxation.slope, relaxation.curve, relaxation.price
    total = used = 0.0
    for j in range(len(room)):
        slope, curve = slopes[j] + theta * price[j], curves[j]
        count = best_count(slope, curve, 0.0, room[j])
        counts[j] = count
        total += count * (slope + curve * count)
        used += count * price[j]
    return total, used


@step
def best_count(slope: float, curve: float, low: float, high: float) -> float:
    """The integer t in [low, high] that minimises t·slope + t²·curve, without a branch."""
    vertex = np.rint(-0.5 * slope / curve)
    vertex = vertex if vertex > low else low
    vertex = vertex if vertex < high else high
    end = high if slope + curve * (low + high) < 0 else low
    return vertex if curve > 0 else end


@vector_kernel
def _add_multiple(target: Floats, factor: float, source: Floats, k: int) -> None:
    for j in range(k):
        target[j] += factor * source[j]


@vector_kernel
def _dot(left: Floats, right: Floats, k: int) -> float:
    total = 0.0
    for j in range(k):
        total += left[j] * right[j]
    return total
