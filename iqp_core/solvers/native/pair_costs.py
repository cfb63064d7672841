"""The objective of a point with exactly T units, bounded below by a sum over its pairs of units.

With α_a = (column a)/b − 1/T, a feasible point has Σ_b α_b ≤ 0 over its units, and at most u_a
copies of a. Each unit a multiplies these two facts by its own π_a ≥ 0 (any sign on an equality row)
and κ_a ≥ 0, and adds them to the objective. Sharing each unit's own terms among its T − 1 pairs,

    f ≥ Σ_{a<b} e_ab,   e_ab = 2·q_ab + π_a'α_b + π_b'α_a + s_a + s_b + 2·κ_a·[a, b are one item],
    s_a = (c_a + q_aa + π_a'α_a + κ_a·(1 − u_a)) / (T − 1).

Any multipliers are valid. `tune` looks for ones that leave few cheap pairs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled import rough_kernel, vector_kernel
from iqp_core.problem import Floats
from iqp_core.solvers.native.knapsack import Knapsack

Singles = NDArray[np.float32]


class Tuning(NamedTuple):
    """Multipliers in units of `cost_unit`. Row m of the first two arrays is for κ."""

    multipliers: Singles
    momentum: Singles
    centred: Singles  # α
    # By item: s_a, the recent squared gradients for π and for κ, and one row of work space.
    vectors: Singles


def new_tuning(knapsack: Knapsack, units: int, start: Singles | None) -> Tuning:
    m, n = knapsack.A.shape
    multipliers, momentum = np.zeros((2, m + 1, n), dtype=np.float32)
    if start is not None:
        multipliers[:] = start
    centred = (knapsack.A / knapsack.b[:, None] - 1 / units).astype(np.float32)
    return Tuning(multipliers, momentum, centred, np.zeros((4, n), dtype=np.float32))


@vector_kernel
def cost_unit(knapsack: Knapsack, units: int) -> float:
    """The scale on which pair costs differ."""
    return (2 * knapsack.largest_q + knapsack.largest_c / (units - 1)) / 3 + 1e-300


@rough_kernel
def tune(
    knapsack: Knapsack, tuning: Tuning, units: int, target: float, done: int, stop: int, plan: int
) -> int:
    """Run sweeps `done` to `stop` of `plan`: each item raises the soft minimum of its pair costs.

    Returns the sweeps now done: all of the plan once every pair seems dearer than `target`.
    """
    multipliers, momentum, centred, vectors = tuning
    own, costs = vectors[0], vectors[3]
    m, n = centred.shape
    unit = cost_unit(knapsack, units)
    spread = 1e-12
    for r in range(m):
        spread += _dot(centred[r], centred[r]) / n
    for a in range(n):
        own[a] = _own_cost(knapsack, tuning, a, units, unit)
    for sweep in range(done, stop):
        rate, cheapest = 0.12 * (1 - sweep / plan), math.inf
        for a in range(n):
            _pair_costs(knapsack.Q[a], 2 / unit, tuning, a)
            lowest = _minimum(costs)
            cheapest = min(cheapest, lowest)
            if lowest > target / unit + 0.3:
                continue
            total = _soften(costs, lowest)
            squares = 0.0
            for r in range(m):
                slope = _dot(costs, centred[r]) / total + centred[r, a] / (units - 1)
                momentum[r, a] += 0.5 * (slope - momentum[r, a])
                squares += slope * slope / m
            slope = costs[a] / total + (1 - knapsack.u[a]) / (units - 1)
            momentum[m, a] += 0.5 * (slope - momentum[m, a])
            row_size = vectors[1, a] = max(0.8 * vectors[1, a], squares, 1e-20)
            copy_size = vectors[2, a] = max(0.8 * vectors[2, a], slope * slope, 1e-20)
            stride = rate / math.sqrt(row_size * spread)
            for r in range(m):
                moved = multipliers[r, a] + stride * momentum[r, a]
                multipliers[r, a] = max(moved, 0.0) if r < knapsack.inequalities else moved
            moved = multipliers[m, a] + rate * momentum[m, a] / math.sqrt(copy_size)
            multipliers[m, a] = max(moved, 0.0)
            own[a] = _own_cost(knapsack, tuning, a, units, unit)
        if cheapest > target / unit + 0.02:
            return plan
    return stop


@rough_kernel
def _own_cost(knapsack: Knapsack, tuning: Tuning, a: int, units: int, unit: float) -> float:
    m = len(knapsack.b)
    cost = (knapsack.c[a] + knapsack.Q[a, a]) / unit
    for r in range(m):
        cost += tuning.multipliers[r, a] * tuning.centred[r, a]
    return (cost + tuning.multipliers[m, a] * (1 - knapsack.u[a])) / (units - 1)


@rough_kernel
def _pair_costs(q: Floats, factor: float, tuning: Tuning, a: int) -> None:
    own, costs = tuning.vectors[0], tuning.vectors[3]
    own_a, m = own[a], len(tuning.centred)
    for b in range(len(costs)):
        costs[b] = np.float32(q[b] * factor) + own[b] + own_a
    for r in range(m):
        multiplier, centred = tuning.multipliers[r], tuning.centred[r]
        multiplier_a, centred_a = multiplier[a], centred[a]
        for b in range(len(costs)):
            costs[b] += multiplier_a * centred[b] + centred_a * multiplier[b]
    costs[a] += 2 * tuning.multipliers[m, a]


@rough_kernel
def _minimum(values: Singles) -> np.float32:
    lowest = values[0]
    for j in range(len(values)):
        lowest = values[j] if values[j] < lowest else lowest
    return lowest


@rough_kernel
def _soften(costs: Singles, lowest: np.float32) -> np.float32:
    """Replace each cost by about exp(−8·(cost − lowest)), and return the sum."""
    total = np.float32(0)
    for b in range(len(costs)):
        weight = np.float32(1) - np.float32(0.5) * (costs[b] - lowest)
        weight = weight if weight > np.float32(0.25) else np.float32(0.25)
        for _ in range(4):
            weight *= weight
        costs[b] = weight
        total += weight
    return total


@rough_kernel
def _dot(left: Singles, right: Singles) -> np.float32:
    total = np.float32(0)
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


def pair_costs(knapsack: Knapsack, multipliers: Singles, units: int) -> tuple[Floats, float]:
    """The upper triangle of e, lowered by more than its rounding error, and its least entry."""
    m, n = knapsack.A.shape
    costs = np.empty((n, n))
    return costs, _fill_costs(knapsack, multipliers, units, np.empty((2 * m + 2, n)), costs)


@vector_kernel
def _fill_costs(
    knapsack: Knapsack, multipliers: Singles, units: int, scratch: Floats, costs: Floats
) -> float:
    m, n = knapsack.A.shape
    pi, centred, own = scratch[: m + 1], scratch[m + 1 : 2 * m + 1], scratch[2 * m + 1]
    unit = cost_unit(knapsack, units)
    for a in range(n):
        own[a] = knapsack.c[a] + knapsack.Q[a, a]
        size = 3 * knapsack.largest_q + knapsack.largest_c
        for r in range(m + 1):
            # Nothing that `tune` computed is trusted: not its signs, nor that it is finite.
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
