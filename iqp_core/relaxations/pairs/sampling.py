"""Tune pair costs against the very multisets that peeling would have to enumerate.

A random walk visits cheap multisets of about 0.6·T units, the size at which they are most numerous.
At each one, its members' multipliers move so as to make it dearer. Unlike `tuning`, this sees
that a few light items, taken many times, can pay for any others.
"""

import math
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, rough_kernel
from iqp_core.compiled.random_numbers import Generator, new_generator, uniform
from iqp_core.compiled.singles import Singles
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats, Integers
from iqp_core.relaxations.pairs.costs import cost_unit
from iqp_core.relaxations.pairs.tuning import Tuning, own_cost

# The walk starts afresh after this many steps per member.
_WALK_LENGTH = 5
_COMMONEST_SIZE = 0.6
# Multisets this many cost units above the target still count as cheap.
_LEEWAY = 0.03


class Walk(NamedTuple):
    members: Integers
    counts: Singles
    products: Singles  # 2·Q·counts
    degree: Singles
    squares: Singles  # each item's sum of squared gradients
    residual: Floats
    centred_sum: Singles
    random: Generator


def new_walk(knapsack: Knapsack, units: int) -> Walk:
    m, n = knapsack.A.shape
    counts, products, degree, squares = np.zeros((4, n), dtype=np.float32)
    members = np.zeros(max(2, round(_COMMONEST_SIZE * units)), dtype=np.int64)
    rows = np.zeros(m), np.zeros(m, dtype=np.float32)
    return Walk(members, counts, products, degree, squares, *rows, new_generator())


@rough_kernel
def sample(
    knapsack: Knapsack,
    tuning: Tuning,
    walk: Walk,
    units: int,
    target: float,
    steps: int,
    rate: float,
) -> None:
    """Walk for about `steps` among the multisets whose mean pair cost is at most `target`."""
    unit, full = cost_unit(knapsack, units), len(walk.members)
    for _ in range(1 + steps // (_WALK_LENGTH * full)):
        for item in range(len(walk.counts)):
            walk.counts[item] = walk.products[item] = 0
        for r in range(len(walk.residual)):
            walk.residual[r], walk.centred_sum[r] = knapsack.b[r], 0
        size = 0
        for _ in range(_WALK_LENGTH * full):
            if size == full:
                size -= 1
                position = int(uniform(walk.random) * full)
                _shift(knapsack, tuning, walk, walk.members[position], -1.0, unit)
                walk.members[position] = walk.members[size]
            cost = _fill_degrees(knapsack, tuning, walk, size, unit)
            allowed = (target / unit + _LEEWAY) * (size * (size + 1) // 2) - cost if size else 1e30
            item, cheap = _draw(knapsack, walk, allowed, size < 2 or size == full - 1)
            if item < 0:
                break
            walk.members[size] = item
            size += 1
            _shift(knapsack, tuning, walk, item, 1.0, unit)
            if size == full and cheap:
                _make_dearer(knapsack, tuning, walk, units, rate, unit)


@inner
def _shift(
    knapsack: Knapsack, tuning: Tuning, walk: Walk, item: int, count: float, unit: float
) -> None:
    walk.counts[item] += count
    row, factor = knapsack.Q[item], 2 * count / unit
    for b in range(len(row)):
        walk.products[b] += np.float32(factor * row[b])
    for r in range(len(walk.residual)):
        walk.residual[r] -= count * knapsack.A[r, item]
        walk.centred_sum[r] += count * tuning.centred[r, item]


@inner
def _fill_degrees(knapsack: Knapsack, tuning: Tuning, walk: Walk, size: int, unit: float) -> float:
    """Each item's total pair cost to the members. Returns the members' cost among themselves."""
    own, degree, members, m = tuning.own, walk.degree, walk.members[:size], len(walk.residual)
    own_sum, copies = np.float32(0), tuning.multipliers[m]
    for a in members:
        own_sum += own[a]
    for b in range(len(degree)):
        extra = walk.counts[b] * copies[b]
        degree[b] = walk.products[b] + own_sum + np.float32(size) * own[b] + extra + extra
    self_costs = 0.0
    for r in range(m):
        multiplier, centred = tuning.multipliers[r], tuning.centred[r]
        multiplier_sum, centred_sum = np.float32(0), walk.centred_sum[r]
        for a in members:
            multiplier_sum += multiplier[a]
            self_costs += multiplier[a] * centred[a]
        for b in range(len(degree)):
            degree[b] += multiplier_sum * centred[b] + centred_sum * multiplier[b]
    cost = -self_costs
    for a in members:
        cost += degree[a] / 2 - knapsack.Q[a, a] / unit - own[a] - copies[a]
    return cost


@inner
def _draw(knapsack: Knapsack, walk: Walk, allowed: float, at_random: bool) -> tuple[int, bool]:
    """An item that fits, and whether its degree is allowed: any such item, or else the cheapest."""
    n = len(walk.degree)
    cheapest, lowest = -1, 1e30
    item = int(uniform(walk.random) * n)
    for _ in range(n):
        item = item + 1 if item + 1 < n else 0
        if walk.degree[item] < lowest and _fits(knapsack, walk, item):
            cheapest, lowest = item, walk.degree[item]
            if at_random and lowest <= allowed:
                break
    return cheapest, lowest <= allowed


@inner
def _fits(knapsack: Knapsack, walk: Walk, item: int) -> bool:
    for r in range(len(walk.residual)):
        if knapsack.A[r, item] > walk.residual[r]:
            return False
    return bool(walk.counts[item] < knapsack.u[item])


@inner
def _make_dearer(
    knapsack: Knapsack, tuning: Tuning, walk: Walk, units: int, rate: float, unit: float
) -> None:
    m, others = len(walk.residual), len(walk.members) - 1
    own_share = 1 / (units - 1) - 1 / others
    for a in walk.members:
        for r in range(m):
            walk.squares[a] += (
                walk.centred_sum[r] / others + own_share * tuning.centred[r, a]
            ) ** 2
        stride = rate / math.sqrt(walk.squares[a] / m * tuning.spread + 1e-20)
        for r in range(m):
            slope = walk.centred_sum[r] / others + own_share * tuning.centred[r, a]
            moved = tuning.multipliers[r, a] + stride * slope
            tuning.multipliers[r, a] = max(moved, 0.0) if r < knapsack.inequalities else moved
        tuning.own[a] = own_cost(knapsack, tuning, a, units, unit)
