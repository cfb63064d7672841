"""Choose the multipliers of `costs` so that few pairs are cheap.

This is a heuristic in float32. Nothing is trusted from it but the multipliers themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, rough_kernel
from iqp_core.compiled.singles import Singles, minimum
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats
from iqp_core.relaxations.pairs.costs import cost_unit

# A partner's weight falls by the factor e for each 1/_SHARPNESS of a cost unit.
_SHARPNESS = 4.5
# In cost units: the first step; how far above the target a pair is safe, and is left alone.
_FIRST_RATE, _SAFE, _FAR_ABOVE = 0.18, 0.02, 1.0
# An item's rarity follows this share of its excess; an old squared gradient fades by this factor.
_RARITY, _FADING = 0.75, 0.8


class Tuning(NamedTuple):
    """Costs are in units of `cost_unit`. Row m of `multipliers` and `momentum` is for κ."""

    multipliers: Singles
    momentum: Singles
    centred: Singles  # α
    spread: float  # the mean of |α|²
    own: Singles  # s
    rarity: Singles  # a handicap for partners that have few cheap pairs themselves
    pi_squares: Singles  # recent squared gradients
    kappa_squares: Singles
    costs: Singles


@kernel
def centre_rows(A: Floats, b: Floats, units: int, centred: Singles) -> float:
    """Fill in α, and return the mean of |α|²."""
    spread = 1e-12
    for r in range(len(b)):
        for a in range(A.shape[1]):
            centred[r, a] = A[r, a] / b[r] - 1 / units
            spread += centred[r, a] ** 2
    return spread / A.shape[1]


def new_tuning(knapsack: Knapsack, units: int, start: Singles | None) -> Tuning:
    m, n = knapsack.A.shape
    multipliers, momentum = np.zeros((2, m + 1, n), dtype=np.float32)
    centred = np.empty((m, n), dtype=np.float32)
    if start is not None:
        multipliers[:] = start
    spread = centre_rows(knapsack.A, knapsack.b, units, centred)
    return Tuning(multipliers, momentum, centred, spread, *np.zeros((5, n), dtype=np.float32))


@rough_kernel
def tune(
    knapsack: Knapsack, tuning: Tuning, units: int, target: float, done: int, stop: int, plan: int
) -> tuple[int, bool]:
    """Run sweeps `done` to `stop` of `plan`: each item raises the soft minimum of its pair costs.

    Returns the sweeps run, and whether they ended because every pair seems dearer than `target`.
    """
    costs, unit = tuning.costs, cost_unit(knapsack, units)
    for a in range(len(costs)):
        tuning.own[a] = own_cost(knapsack, tuning, a, units, unit)
    for sweep in range(done, stop):
        rate, cheapest = _FIRST_RATE * (1 - sweep / plan), 1e30
        for a in range(len(costs)):
            _fill_row(knapsack.Q[a], 2 / unit, tuning, a)
            excess = _minimum(costs) - target / unit
            cheapest = min(cheapest, excess)
            if excess < _FAR_ABOVE:
                soft_minimum = _weigh_partners(costs, tuning.rarity)
                excess = soft_minimum - target / unit
                _ascend(knapsack, tuning, a, units, rate)
                tuning.own[a] = own_cost(knapsack, tuning, a, units, unit)
            tuning.rarity[a] += 0.5 * (_RARITY * excess - tuning.rarity[a])
        if cheapest > _SAFE:
            return sweep + 1 - done, True
    return stop - done, False


@inner
def own_cost(knapsack: Knapsack, tuning: Tuning, a: int, units: int, unit: float) -> float:
    m = len(knapsack.b)
    cost = (knapsack.c[a] + knapsack.Q[a, a]) / unit
    for r in range(m):
        cost += tuning.multipliers[r, a] * tuning.centred[r, a]
    return (cost + tuning.multipliers[m, a] * (1 - knapsack.u[a])) / (units - 1)


@inner
def _ascend(knapsack: Knapsack, tuning: Tuning, a: int, units: int, rate: float) -> None:
    """One normalised gradient step for item a, whose partners' weights are in `tuning.costs`."""
    multipliers, momentum, weights = tuning.multipliers, tuning.momentum, tuning.costs
    m, squares = len(tuning.centred), 0.0
    for r in range(m):
        slope = _dot(weights, tuning.centred[r]) + tuning.centred[r, a] / (units - 1)
        momentum[r, a] += 0.5 * (slope - momentum[r, a])
        if multipliers[r, a] != 0 or slope > 0 or r >= knapsack.inequalities:
            squares += slope * slope / m
    tuning.pi_squares[a] = max(_FADING * tuning.pi_squares[a], squares, 1e-20)
    stride = rate / math.sqrt(tuning.pi_squares[a] * tuning.spread)
    for r in range(m):
        moved = multipliers[r, a] + stride * momentum[r, a]
        multipliers[r, a] = max(moved, 0.0) if r < knapsack.inequalities else moved

    slope = weights[a] + (1 - knapsack.u[a]) / (units - 1)
    momentum[m, a] += 0.5 * (slope - momentum[m, a])
    tuning.kappa_squares[a] = max(_FADING * tuning.kappa_squares[a], slope * slope, 1e-20)
    moved = multipliers[m, a] + rate * momentum[m, a] / math.sqrt(tuning.kappa_squares[a])
    multipliers[m, a] = max(moved, 0.0)


@inner
def _fill_row(q: Floats, factor: float, tuning: Tuning, a: int) -> None:
    own, costs = tuning.own, tuning.costs
    own_a, m = own[a], len(tuning.centred)
    for b in range(len(costs)):
        costs[b] = np.float32(q[b] * factor) + own[b] + own_a
    for r in range(m):
        multiplier, centred = tuning.multipliers[r], tuning.centred[r]
        multiplier_a, centred_a = multiplier[a], centred[a]
        for b in range(len(costs)):
            costs[b] += multiplier_a * centred[b] + centred_a * multiplier[b]
    costs[a] += 2 * tuning.multipliers[m, a]


@inner
def _weigh_partners(costs: Singles, rarity: Singles) -> float:
    """Turn the costs into weights that fall exponentially and sum to 1; return the soft minimum."""
    for b in range(len(costs)):
        costs[b] += rarity[b]
    lowest, total = np.float32(_minimum(costs)), np.float32(0)
    for b in range(len(costs)):
        # (1 − x/16)¹⁶ stands in for exp(−x), which would not vectorise.
        weight = np.float32(1) - np.float32(_SHARPNESS / 16) * (costs[b] - lowest)
        weight = weight if weight > np.float32(0.25) else np.float32(0.25)
        for _ in range(4):
            weight *= weight
        costs[b] = weight
        total += weight
    for b in range(len(costs)):
        costs[b] *= np.float32(1) / total
    return float(lowest) - math.log(total) / _SHARPNESS


@inner
def _minimum(values: Singles) -> float:
    return float(minimum(values))


@inner
def _dot(left: Singles, right: Singles) -> float:
    total = np.float32(0)
    for j in range(len(left)):
        total += left[j] * right[j]
    return float(total)
