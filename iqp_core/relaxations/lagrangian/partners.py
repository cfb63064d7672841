"""Bound each item's products with the other candidates, so that the objective separates.

With the rows merged into w'y ≤ 1, and for any rate ρ_j ≤ 0,

    Σ_{i≠j} q_ij·y_i ≥ ρ_j·(1 − w_j·y_j) + Σ_{i≠j} u_i·min(0, q_ij − ρ_j·w_i).

Three rates need only one pass over Q: 0; the least q_ij / w_i, where the sum vanishes; and the
least among the partners that are not small. The best rate is searched for only where the item
would otherwise lower the bound, at the rows' last price θ, or if the products are split unevenly.
"""

import numpy as np

from iqp_core.compiled.decorators import inner
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats
from iqp_core.relaxations.lagrangian.workspace import Candidates, Workspace, add_multiple

# A partner is small if all its units together take less than this share of the capacity.
_SMALL = 0.22
# The search for a rate ends after so many tries, or within this share of the peak.
_RATE_TRIES, _NEAR_THE_PEAK = 8, 0.002
# With more units than this, the best rate for a middling count is a poor one for the ends.
MODERATE_UNITS = 500


@inner
def separate(
    knapsack: Knapsack,
    candidates: Candidates,
    weights: Floats,
    theta: float,
    relaxation: Workspace,
) -> tuple[float, int]:
    """Fill in each item's parabola. Returns the size of the terms added, and the rates sought."""
    items, gradient, room = candidates
    k, w, attraction = len(items), relaxation.weight, relaxation.attraction
    least, least_large = relaxation.least, relaxation.least_large
    small_sum, row = relaxation.small_sum, relaxation.row
    for j in range(k):
        w[j] = least[j] = least_large[j] = small_sum[j] = attraction[j] = 0.0
    if not knapsack.separable:
        for r in range(len(weights)):
            add_multiple(w, max(weights[r], 0.0), relaxation.loads[r], k)
        _scan_partners(knapsack, candidates, relaxation)
    size, searches = 0.0, 0
    for j in range(k):
        # Rates are compared at the room that a middling count of the item leaves.
        item, capacity = items[j], max(1 - w[j] * (1 + room[j]) / 2, 1e-3)
        rate, rest = 0.0, attraction[j]
        for other_rate, other_rest in ((least[j], 0.0), (least_large[j], small_sum[j])):
            if other_rate * capacity + other_rest > rate * capacity + rest:
                rate, rest = other_rate, other_rest
        first = gradient[j] + rate + rest + theta * w[j]
        curve = knapsack.Q[item, item] - w[j] * rate
        pays = first + min(curve, curve * room[j]) < 0 < theta and rate + rest < 0
        if knapsack.is_uneven or (pays and knapsack.max_units <= MODERATE_UNITS):
            for i in range(k):
                row[i] = knapsack.charges[item, items[i]]
            row[j], searches = 0.0, searches + 1
            other_rate, other_rest = _best_rate(row, w, room, capacity, relaxation.rate[item])
            if knapsack.is_uneven or other_rate * capacity + other_rest > rate * capacity + rest:
                rate, rest = other_rate, other_rest
        relaxation.rate[item] = rate
        relaxation.slope[j] = gradient[j] + rate + rest
        relaxation.curve[j] = knapsack.Q[item, item] - w[j] * rate
        size -= (rate + rest) * room[j]
    return size, searches


@inner
def _scan_partners(knapsack: Knapsack, candidates: Candidates, relaxation: Workspace) -> None:
    """One pass over the candidates' rows of Q: the large partners first, then the small."""
    items, _, room = candidates
    Q, k, w, attraction = knapsack.Q, len(items), relaxation.weight, relaxation.attraction
    least, least_large = relaxation.least, relaxation.least_large
    small_sum, row = relaxation.small_sum, relaxation.row
    # With many candidates, reading every column in vectors is cheaper than gathering some.
    whole = 3 * k > len(Q)
    width = len(Q) if whole else k
    for j in range(width):
        least[j] = small_sum[j] = attraction[j] = 0.0
    for small in (False, True):
        for j in range(width):
            least_large[j] = least[j]
        for i in range(k):
            if (w[i] * room[i] < _SMALL) != small:
                continue
            if not whole:
                for j in range(k):
                    row[j] = Q[items[i], items[j]]
            own = np.int64(items[i]) if whole else i
            before = least[own], small_sum[own], attraction[own]
            q = Q[items[i]] if whole else row
            _meet_partner(q, 1 / max(w[i], 1e-100), room[i], least, attraction, width)
            if small:
                _add_small_partner(q, w[i], room[i], least_large, small_sum, width)
            least[own], small_sum[own], attraction[own] = before
    if whole:
        # Items are in increasing order, so this reads nothing that it has written.
        for values in (least, least_large, small_sum, attraction):
            for j in range(k):
                values[j] = values[items[j]]


@inner
def _add_small_partner(
    q: Floats, weight: float, room: float, rate: Floats, total: Floats, k: int
) -> None:
    for j in range(k):
        net = q[j] - rate[j] * weight
        total[j] += room * net if net < 0 else 0.0


@inner
def _meet_partner(
    q: Floats, inverse_weight: float, room: float, ratio: Floats, attraction: Floats, k: int
) -> None:
    for j in range(k):
        gain = q[j] if q[j] < 0 else 0.0
        scaled = gain * inverse_weight
        ratio[j] = scaled if scaled < ratio[j] else ratio[j]
        attraction[j] += gain * room


@inner
def _best_rate(
    q: Floats, w: Floats, room: Floats, capacity: float, guess: float
) -> tuple[float, float]:
    """Nearly maximise the concave ρ·capacity + Σ u·min(0, q − ρ·w). Returns ρ and the sum."""
    high = low = 0.0
    high_sum, high_used = _partners_below(q, w, room, 0.0)
    if high_used <= capacity:
        return 0.0, high_sum
    # As ρ → −∞ only weightless partners count; 0 bounds their sum well enough to steer.
    low_sum = low_used = 0.0
    best, best_sum, rate = 0.0, high_sum, guess
    for attempt in range(_RATE_TRIES):
        if attempt or not rate < 0:
            low_base, high_base = low_sum + low * low_used, high_sum + high * high_used
            rate = min((high_base - low_base) / (high_used - low_used), 0.0)
            peak = low_base + rate * (capacity - low_used)
            if peak - (best * capacity + best_sum) <= _NEAR_THE_PEAK * abs(peak):
                break
        total, used = _partners_below(q, w, room, rate)
        if rate * capacity + total > best * capacity + best_sum:
            best, best_sum = rate, total
        if used > capacity:
            high, high_sum, high_used = rate, total, used
        else:
            low, low_sum, low_used = rate, total, used
    return best, best_sum


@inner
def _partners_below(q: Floats, w: Floats, room: Floats, rate: float) -> tuple[float, float]:
    total = used = 0.0
    for i in range(len(room)):
        net = q[i] - rate * w[i]
        taken = room[i] if net < 0 else 0.0
        total += taken * net
        used += taken * w[i]
    return total, used
