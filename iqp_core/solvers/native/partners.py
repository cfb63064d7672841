"""Bound each item's products with the other candidates, so that the objective separates.

With the rows merged into w'y ≤ 1, and for any rate ρ_j ≤ 0,

    Σ_{i≠j} q_ij·y_i ≥ ρ_j·(1 − w_j·y_j) + Σ_{i≠j} u_i·min(0, q_ij − ρ_j·w_i).

The two ends are cheap: ρ_j = 0, and ρ_j = min_i q_ij / w_i, where the sum vanishes.
"""

from iqp_core.compiled import inner, step
from iqp_core.problem import Floats
from iqp_core.solvers.native.knapsack import Knapsack
from iqp_core.solvers.native.relaxation import Candidates, Relaxation, add_multiple


@inner
def separate(
    knapsack: Knapsack, candidates: Candidates, weights: Floats, relaxation: Relaxation
) -> float:
    """Fill in each item's parabola. Returns the size of the terms that this introduced."""
    items, gradient, room = candidates
    k = len(items)
    w, ratio, attraction = relaxation.scratch[0], relaxation.scratch[1], relaxation.attraction
    for j in range(k):
        w[j] = ratio[j] = attraction[j] = 0.0
    if not knapsack.separable:
        for r in range(len(weights)):
            add_multiple(w, max(weights[r], 0.0), relaxation.loads[r], k)
        if 3 * k > len(knapsack.c):
            _scan_whole_rows(knapsack.Q, candidates, w, ratio, attraction)
        else:
            _scan_gathered_rows(knapsack.Q, candidates, w, ratio, attraction, relaxation.scratch[2])
    size = 0.0
    for j in range(k):
        item, capacity = items[j], 1 - w[j] * (1 + room[j]) / 2
        if knapsack.bounded_partners:
            charges = relaxation.scratch[2]
            for i in range(k):
                charges[i] = knapsack.charges[item, items[i]]
            charges[j] = 0.0
            rate, rest = _best_rate(charges, w, room, max(capacity, 0.0), relaxation.rate[item])
            relaxation.rate[item] = rate
        elif attraction[j] >= ratio[j] * capacity:
            rate, rest = 0.0, attraction[j]
        else:
            rate, rest = ratio[j], 0.0
        relaxation.slope[j] = gradient[j] + rate + rest
        relaxation.curve[j] = knapsack.Q[item, item] - w[j] * rate
        size -= (rate + rest) * room[j]
    return size


@step
def _scan_gathered_rows(
    Q: Floats, candidates: Candidates, w: Floats, ratio: Floats, attraction: Floats, row: Floats
) -> None:
    items, k = candidates.items, len(candidates.items)
    for i in range(k):
        for j in range(k):
            row[j] = Q[items[i], items[j]]
        row[i] = 0.0
        _meet_partner(row, 1 / max(w[i], 1e-100), candidates.room[i], ratio, attraction, k)


@step
def _scan_whole_rows(
    Q: Floats, candidates: Candidates, w: Floats, ratio: Floats, attraction: Floats
) -> None:
    """With many candidates, reading every column in vectors is cheaper than gathering some."""
    items, n = candidates.items, len(Q)
    for j in range(n):
        ratio[j] = attraction[j] = 0.0
    for i, item in enumerate(items):
        before = ratio[item], attraction[item]
        _meet_partner(Q[item], 1 / max(w[i], 1e-100), candidates.room[i], ratio, attraction, n)
        ratio[item], attraction[item] = before
    # Items are in increasing order, so this reads nothing that it has written.
    for j, item in enumerate(items):
        ratio[j], attraction[j] = ratio[item], attraction[item]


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
    charges: Floats, w: Floats, room: Floats, capacity: float, guess: float
) -> tuple[float, float]:
    """Nearly maximise the concave ρ·capacity + Σ u·min(0, q − ρ·w). Returns ρ and the sum."""
    high = low = 0.0
    high_sum, high_used = _partners_below(charges, w, room, 0.0)
    if high_used <= capacity:
        return 0.0, high_sum
    # As ρ → −∞ only weightless partners count; 0 bounds their sum well enough to steer.
    low_sum = low_used = 0.0
    best, best_sum, rate = 0.0, high_sum, guess
    for attempt in range(8):
        if attempt or not rate < 0:
            low_base, high_base = low_sum + low * low_used, high_sum + high * high_used
            rate = min((high_base - low_base) / (high_used - low_used), 0.0)
            peak = low_base + rate * (capacity - low_used)
            if peak - (best * capacity + best_sum) <= 0.002 * abs(peak):
                break
        total, used = _partners_below(charges, w, room, rate)
        if rate * capacity + total > best * capacity + best_sum:
            best, best_sum = rate, total
        if used > capacity:
            high, high_sum, high_used = rate, total, used
        else:
            low, low_sum, low_used = rate, total, used
    return best, best_sum


@inner
def _partners_below(charges: Floats, w: Floats, room: Floats, rate: float) -> tuple[float, float]:
    total = used = 0.0
    for i in range(len(room)):
        net = charges[i] - rate * w[i]
        taken = room[i] if net < 0 else 0.0
        total += taken * net
        used += taken * w[i]
    return total, used
