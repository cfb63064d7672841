"""A bound from any point x̂ and any prices λ, valid however they were found.

If Q − diag(σ) ⪰ 0, then with r = 2Qx̂ + c + A'λ and d = x − x̂, every feasible x has

    f(x) ≥ f(x̂) + λ'(Ax̂ − b) + Σ_j (r_j·d_j + σ_j·d_j²),

and each term is minimised over the integers of its range.
"""

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats
from iqp_core.relaxations.lagrangian.workspace import best_count
from iqp_core.relaxations.one_thread import one_thread

# With its diagonal scaled to 1, Q counts as convex if no eigenvalue is further below 0 than this.
_FLAT = 1e-9
# It is nearly convex if σ_j times the square of each range is within this share of the diagonal.
_NEARLY = 0.02
# This share of σ pays for the rounding in r over a wide range.
_RESERVE = 0.01


def spare_curvature(Q: Floats, u: Floats) -> Floats | None:
    """A proved σ, which is negative unless Q is definite. None if Q is not nearly convex."""
    is_curved, diagonal, found = Q.any(axis=0), Q.diagonal(), []
    M, typical = Q[np.ix_(is_curved, is_curved)], diagonal[is_curved].mean()
    if not 1e-100 < typical >= np.abs(M).max() / len(M) / (1 + _NEARLY):
        return None
    with one_thread(), np.errstate(all="ignore"):
        if (roots := np.sqrt(M.diagonal())).min() > 1e-50:
            least, error = _least_eigenvalue(M / roots / roots[:, None])
            if least > error:
                return (least - error) * diagonal
            if least > -_FLAT and error < 10 * _FLAT:
                found.append((least - error) * diagonal)
            elif -least * roots.min() ** 2 > _NEARLY * typical:
                return None
        # Where the data were rounded, a small diagonal entry is as wrong as a large one.
        least, error = _least_eigenvalue(M / typical)
    if (error - least) * u[is_curved].max() ** 2 < _NEARLY:
        found.append((least - error) * typical * is_curved)
    return max(found, key=lambda spare: spare @ (u * u), default=None)


def _least_eigenvalue(M: Floats) -> tuple[float, float]:
    """And how far below that the true one may be, with M itself off in its last digits."""
    if not (largest := np.abs(M).max()) < 1e100:
        return -np.inf, np.inf
    values, vectors = np.linalg.eigh(M)
    G = vectors * np.sqrt(np.maximum(values - values[0], 0))
    # What is left of M beside GG' is bounded by its rows' sums, after Gershgorin.
    rest = np.abs(M - values[0] * np.eye(len(M)) - G @ G.T).sum(axis=1).max()
    return values[0], 2 * rest + (len(M) + 8) ** 2 * 2.0**-49 * (largest + abs(values[0]))


@inner
def tangent_bound(
    knapsack: Knapsack, spare: Floats, box: Floats, x: Floats, prices: Floats, lowest: Floats
) -> float:
    """x must lie in the box, and an inequality's price must not be negative.

    `lowest` gets the value at which each term is least, and what any other value adds at least.
    """
    Q, c, A, b, lower, upper = knapsack.Q, knapsack.c, knapsack.A, knapsack.b, box[0], box[1]
    bound = size = errors = units = 0.0
    for r in range(len(b)):
        bound -= prices[r] * b[r]
        size += abs(prices[r] * b[r])
    for j in range(len(x)):
        units += x[j]
    for j in range(len(x)):
        lowest[0, j] = lowest[1, j] = 0.0
        if upper[j] == 0:
            continue
        row, products, linear, terms = Q[j], 0.0, c[j], abs(c[j]) + 2 * knapsack.largest_q * units
        for i in range(len(x)):
            products += row[i] * x[i]
        for r in range(len(b)):
            linear += prices[r] * A[r, j]
            terms += abs(prices[r] * A[r, j])
        slope, curve = linear + 2 * products, spare[j] - _RESERVE * abs(spare[j])
        base = np.floor(x[j])
        past = x[j] - base
        best = best_count(slope - 2 * curve * past, curve, lower[j] - base, upper[j] - base)
        d = best - past
        bound += x[j] * (linear + products) + d * (slope + curve * d)
        size += terms * (x[j] + abs(d)) + abs(curve) * d * d
        doubt = knapsack.tolerance * terms
        by_range = doubt * (upper[j] - lower[j])
        errors += min(by_range, doubt * doubt / (_RESERVE * curve)) if curve > 0 else by_range
        best += base
        rise = _least_rise(slope, curve, d, lower[j] - best, upper[j] - best)
        lowest[0, j], lowest[1, j] = best, rise
    return bound - 2 * knapsack.tolerance * size - errors - 1e-290


@step
def _least_rise(slope: float, curve: float, d: float, down: float, up: float) -> float:
    """Of the parabola, by a whole step from d. It is one of the shortest or of the longest."""
    least = np.inf
    for by in (down, max(down, -1.0), min(up, 1.0), up):
        doubt = 1e-12 * abs(by) * (abs(slope) + abs(curve) * (2 * abs(d) + abs(by)))
        least = min(least, by * (slope + curve * (2 * d + by)) - doubt) if by else least
    return least
