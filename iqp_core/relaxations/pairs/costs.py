"""The objective of a point with exactly T units, bounded below by a sum over its pairs of units.

With α_a = (column a)/b − 1/T, a feasible point has Σ_b α_b ≤ 0 over its units, and at most u_a
copies of a. Each unit a multiplies these two facts by its own π_a ≥ 0 (any sign on an equality row)
and κ_a ≥ 0, and adds them to the objective. Sharing each unit's own terms among its T − 1 pairs,

    f ≥ Σ_{a<b} e_ab,   e_ab = 2·q_ab + π_a'α_b + π_b'α_a + s_a + s_b + 2·κ_a·[a, b are one item],
    s_a = (c_a + q_aa + π_a'α_a + κ_a·(1 − u_a)) / (T − 1).

Any multipliers are valid. `tuning` and `sampling` look for good ones.
"""

import math

import numpy as np

from iqp_core.compiled.decorators import vector_kernel
from iqp_core.compiled.singles import Singles
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats


@vector_kernel
def cost_unit(knapsack: Knapsack, units: int) -> float:
    """The scale on which pair costs differ."""
    return (2 * knapsack.largest_q + knapsack.largest_c / (units - 1)) / 3 + 1e-300


def pair_costs(knapsack: Knapsack, multipliers: Singles, units: int) -> tuple[Floats, float]:
    """The upper triangle of e, lowered by more than its rounding error, and its least entry."""
    m, n = knapsack.A.shape
    costs, pi, centred, own = np.empty((n, n)), np.empty((m + 1, n)), np.empty((m, n)), np.empty(n)
    return costs, _fill_costs(knapsack, multipliers, units, (pi, centred, own), costs)


@vector_kernel
def _fill_costs(
    knapsack: Knapsack, multipliers: Singles, units: int, scratch: tuple, costs: Floats
) -> float:
    m, n = knapsack.A.shape
    pi, centred, own = scratch  # Row m of pi is κ.
    unit = cost_unit(knapsack, units)
    for a in range(n):
        own[a] = knapsack.c[a] + knapsack.Q[a, a]
        size = 3 * knapsack.largest_q + knapsack.largest_c + 1e-280
        for r in range(m + 1):
            # The tuning is not trusted: not its signs, nor that it is finite.
            value = float(multipliers[r, a])
            allowed = value > 0 or knapsack.inequalities <= r < m
            pi[r, a] = value * unit if allowed and abs(value) < 1e9 else 0.0
            size += abs(pi[r, a]) * (knapsack.u[a] + 1 if r == m else 4)
        for r in range(m):
            centred[r, a] = knapsack.A[r, a] / knapsack.b[r] - 1 / units
            own[a] += pi[r, a] * centred[r, a]
        own[a] = (own[a] + pi[m, a] * (1 - knapsack.u[a])) / (units - 1) - knapsack.tolerance * size
    least = math.inf
    for a in range(n):
        row, q, others, own_a = costs[a, a:], knapsack.Q[a, a:], own[a:], own[a]
        for b in range(len(row)):
            row[b] = 2 * q[b] + own_a + others[b]
        for r in range(m):
            pi_a, centred_a, pi_r, centred_r = pi[r, a], centred[r, a], pi[r, a:], centred[r, a:]
            for b in range(len(row)):
                row[b] += pi_a * centred_r[b] + centred_a * pi_r[b]
        row[0] += 2 * pi[m, a]
        for b in range(len(row)):
            least = min(least, row[b])
    return least
