"""A bound from any point x̂ and any prices λ, valid however they were found.

If Q − diag(σ) ⪰ 0, then with r = 2Qx̂ + c + A'λ and d = x − x̂, every feasible x has

    f(x) ≥ f(x̂) + λ'(Ax̂ − b) + Σ_j (r_j·d_j + σ_j·d_j²),

and each term is minimised over the integers of its range.
"""

import numpy as np

from iqp_core.compiled.decorators import inner
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats
from iqp_core.relaxations.lagrangian.workspace import best_count
from iqp_core.relaxations.one_thread import one_thread

# With its diagonal scaled to 1, Q counts as convex if no eigenvalue is further below 0 than this.
_FLAT = 1e-9
# This share of σ pays for the rounding in r over a wide range.
_RESERVE = 0.01


def spare_curvature(Q: Floats) -> Floats | None:
    """A proved σ, which is slightly negative for a singular Q. None if Q is not convex."""
    is_curved = Q.diagonal() > 0
    if Q[~is_curved].any():
        return None
    roots = np.sqrt(Q.diagonal()[is_curved])
    with one_thread(), np.errstate(all="ignore"):
        M = Q[np.ix_(is_curved, is_curved)] / roots / roots[:, None]
        if not (np.abs(M).max() <= 1 + _FLAT and roots.min() > 1e-50):
            return None
        values, vectors = np.linalg.eigh(M)
        G = vectors * np.sqrt(np.maximum(values - values[0], 0))
        # What is left of M beside GG' is bounded by its rows' sums, after Gershgorin.
        rest = np.abs(M - values[0] * np.eye(len(M)) - G @ G.T).sum(axis=1).max()
    least = values[0] - 2 * rest - (len(M) + 8) ** 2 * 2.0**-49
    return least * Q.diagonal() if values[0] > -_FLAT and rest < _FLAT else None


@inner
def tangent_bound(
    knapsack: Knapsack, spare: Floats, lower: Floats, upper: Floats, x: Floats, prices: Floats
) -> float:
    """x must lie in the box, and an inequality's price must not be negative."""
    Q, c, A, b = knapsack.Q, knapsack.c, knapsack.A, knapsack.b
    bound = size = errors = units = 0.0
    for r in range(len(b)):
        bound -= prices[r] * b[r]
        size += abs(prices[r]) * b[r]
    for j in range(len(x)):
        units += x[j]
    for j in range(len(x)):
        row, products, linear, terms = Q[j], 0.0, c[j], abs(c[j]) + 2 * knapsack.largest_q * units
        for i in range(len(x)):
            products += row[i] * x[i]
        for r in range(len(b)):
            linear += prices[r] * A[r, j]
            terms += abs(prices[r]) * A[r, j]
        slope, curve = linear + 2 * products, spare[j] - _RESERVE * abs(spare[j])
        base = np.floor(x[j])
        past = x[j] - base
        d = best_count(slope - 2 * curve * past, curve, lower[j] - base, upper[j] - base) - past
        bound += x[j] * (linear + products) + d * (slope + curve * d)
        size += terms * (x[j] + abs(d)) + abs(curve) * d * d
        doubt = knapsack.tolerance * terms
        by_range = doubt * (upper[j] - lower[j])
        errors += min(by_range, doubt * doubt / (_RESERVE * curve)) if curve > 0 else by_range
    return bound - 2 * knapsack.tolerance * size - errors - 1e-290
