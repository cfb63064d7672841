"""The lower bound at a node: price the rows by θ·λ, and minimise each parabola alone.

Any θ ≥ 0 and λ (of any sign on an equality row) are valid. A heuristic looks for good ones.
"""

import math

from iqp_core.compiled.decorators import inner
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats
from iqp_core.relaxations.lagrangian.workspace import Workspace, add_multiple, best_count, dot

# λ's first step, and the share of it that is left after a step that did not help.
_FIRST_STRIDE, _RETREAT = 0.3, 0.35
# θ is bracketed in steps that square, until the peak is within this share of the gap.
_FIRST_GROWTH, _THETA_TRIES, _NEAR_THE_PEAK = 1.25, 24, 0.02


@inner
def price_rows(
    knapsack: Knapsack,
    room: Floats,
    residual: Floats,
    weights: Floats,
    theta: float,
    target: float,
    rounds: int,
    relaxation: Workspace,
) -> tuple[float, float]:
    """Improve λ (`weights`, in place) and θ until the bound passes `target`: (bound, θ).

    `price` and `amounts` are left as they are at the multipliers returned.
    """
    k, m = len(room), len(weights)
    trial, excess, mixed = relaxation.trial, relaxation.excess, relaxation.small_sum
    best, stride = -math.inf, _FIRST_STRIDE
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
                excess[r] = dot(relaxation.loads[r], mixed, k) - min(residual[r], 1.0)
                if r < knapsack.inequalities and weights[r] == 0:
                    excess[r] = max(excess[r], 0.0)
        else:
            stride *= _RETREAT
        length = math.sqrt(dot(excess, excess, m))
        if best > target or length < 1e-12:
            break
        # At most three times Polyak's step.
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


@inner
def _set_prices(weights: Floats, relaxation: Workspace, k: int) -> float:
    capacity = 0.0
    for j in range(k):
        relaxation.price[j] = 0.0
    for r in range(len(weights)):
        if weights[r] != 0:
            capacity += weights[r]
            add_multiple(relaxation.price, weights[r], relaxation.loads[r], k)
    return capacity


@inner
def _best_theta(
    room: Floats,
    relaxation: Workspace,
    capacity: float,
    guess: float,
    target: float,
    mixed: Floats,
) -> tuple[float, float]:
    """Maximise the concave bound over θ ≥ 0: bracket the peak, then intersect tangents."""
    below, above, fresh = relaxation.least, relaxation.least_large, relaxation.row
    low = high = -1.0
    low_value = low_slope = high_value = high_slope = 0.0
    best, best_theta, theta, growth = -math.inf, guess, guess, _FIRST_GROWTH
    for _ in range(_THETA_TRIES):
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
            if low_value + low_slope * (theta - low) - best <= _NEAR_THE_PEAK * (target - best):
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


@inner
def _minimise_parabolas(
    room: Floats, relaxation: Workspace, theta: float, counts: Floats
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
