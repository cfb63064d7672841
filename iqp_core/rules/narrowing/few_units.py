"""Multipliers for a region with a few units, spread over many variables of wide range.

With T units, the objective is at least the sum of a cost e_ab over their pairs, as in
`relaxations.pairs.costs`. So it is at least T(T − 1)/2 times the least of those. Each variable in
turn moves its own multipliers to raise a soft minimum of its pairs, which grows sharper. Sums are
taken in integers, so that they are quick and the same on every machine.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.compiled.singles import Singles, minimum
from iqp_core.forms.region import Region
from iqp_core.problem import Floats
from iqp_core.relaxations.rlt.witness import Clock, Witness, rounded

# For each effort: the sweeps, and the first and last softness in units of the costs' spread.
_PLANS = ((10, 0.17, 0.06), (25, 0.17, 0.03), (60, 0.15, 0.015))
_WHOLE_PLAN, _RANKING_SOFTNESS = (20, 0.3, 0.04), 0.6
_STRIDE, _MOMENTUM, _COPIES_STRIDE = 0.25, 0.7, 0.75
# A variable whose pairs are all this many softnesses above the target is left alone.
_SAFE = 3
_WEIGHT_STEPS, _ROW_STEPS, _WIDEST_ENTRY = 255, 100, 8


class _Costs(NamedTuple):
    """In units of their spread. Row m of the multipliers limits a variable's own copies."""

    H: Singles
    alone: Singles  # the objective at one unit
    centred: Singles  # each row less its share for one unit, and scaled
    u: Singles
    is_equality: np.ndarray
    units: float
    multipliers: Singles
    own: Singles  # what each unit adds to each of its pairs


class FewUnits:
    """`region.units` must be settled."""

    def __init__(self, region: Region, earlier: "FewUnits | None" = None) -> None:
        self.region, self.work = region, 0.0
        self._units = units = float(region.r[-1])
        self._pairs = units * (units - 1) / 2
        centred = region.A[:-1] - region.r[:-1, None] / max(units, 1)
        self._scales = np.sqrt((centred * centred).sum(axis=1) / max(1, len(region.u))) + 1e-100
        alone = region.c + region.H.diagonal() / 2
        spread = np.abs(region.H).max(initial=0) + np.abs(alone).max(initial=0) / max(units - 1, 1)
        self._unit = spread / 3 + 1e-100
        self._multipliers = np.zeros(region.A.shape, dtype=np.float32)
        if earlier and len(earlier.region.free):
            places = np.searchsorted(earlier.region.free, region.free)
            rows = np.isin(region.rows, earlier.region.rows) if region.box.group else slice(None)
            factors = np.append(self._scales, 1)[rows] / np.append(earlier._scales, 1)
            factors = (factors * (earlier._unit / self._unit)).clip(0, 3)[:, None]
            self._multipliers[rows] = earlier._multipliers.take(places, 1, mode="clip") * factors
        self._own = np.zeros(len(alone), dtype=np.float32)
        parts = region.H / self._unit, alone / self._unit, centred / self._scales[:, None], region.u
        singles = (part.astype(np.float32) for part in parts)
        self._costs = _Costs._make(
            (*singles, region.is_equality, units, self._multipliers, self._own)
        )
        self._least = self._wanted = 0.0

    def within(self, region: Region) -> "FewUnits":
        return FewUnits(region, self)

    def improve(self, target: float, effort: int, gives_ranges: bool, is_late: Clock) -> float:
        region = self.region
        m, f = region.A.shape
        if self._units < 2 or not f:
            return np.inf
        plan = _WHOLE_PLAN if gives_ranges else _PLANS[effort]
        self._wanted = (target - region.value) / (self._pairs * self._unit)
        self._least, sweeps = _tune(self._costs, self._wanted, *plan)
        self.work = (sweeps + 1) * f * (60 + 15 * m + f * (0.4 + 0.15 * m))
        return region.value + self._pairs * self._unit * self._least

    def point(self) -> Floats:
        weights = np.ones(len(self._own), dtype=np.float32)
        for _ in range(2 if self._units >= 2 else 0):
            weights = _popularity(self._costs, self._least, weights)
        return weights.astype(float) * (0.5 / (weights.max(initial=0) + 1e-30))

    def witness(self) -> Witness:
        """The sum's own multipliers make every pair, and every first unit, cost at least 0."""
        region, units = self.region, self._units
        mu, lam = np.zeros(region.A.shape), np.zeros(len(region.r))
        if units < 2:
            mu[-1] = np.abs(region.H).max(initial=0)
            lam[-1] = -(region.c + region.H.diagonal() / 2).min(initial=np.inf)
            return rounded(region, lam, mu, 30)
        mu[:-1] = self._multipliers[:-1] * (self._unit / self._scales[:, None])
        # What there is to spare is shared out, against rounding.
        spare = max(self._least - self._wanted, 0) / 3
        mu[-1] = (self._own - (self._least - spare) / 2) * self._unit
        mu[-1] -= (mu[:-1] * region.r[:-1, None]).sum(axis=0) / units
        lam[-1] = -(units - 1) * (self._least - 2 * spare) / 2 * self._unit
        return rounded(region, lam, mu, 14 if spare > 0.003 else 24)


@kernel
def _tune(
    pairs: _Costs,
    wanted: float,
    sweeps: int,
    softness: float,
    last_softness: float,
) -> tuple[float, int]:
    """Returns the least pair cost, which it tries to put above `wanted`, and the sweeps made."""
    _, _, centred, u, signed, units, multipliers, own = pairs
    m, f = centred.shape
    costs, weights = np.empty(f, np.float32), np.empty(f, np.int32)
    momentum, coarse = np.zeros((m, f), np.float32), np.empty((m, f), np.int32)
    for a in range(f):
        own[a] = _own_cost(pairs, a)
        for r in range(m):
            coarse[r, a] = int(_ROW_STEPS * min(max(centred[r, a], -_WIDEST_ENTRY), _WIDEST_ENTRY))
    far = wanted + _SAFE * softness
    # A geometric schedule would need `pow`, whose last digit depends on the maths library.
    root, growth = (
        1 / np.sqrt(softness),
        (1 / np.sqrt(last_softness) - 1 / np.sqrt(softness)) / sweeps,
    )
    least, done, is_measuring = -np.inf, 0, False
    while True:
        softness, least = 1 / (root * root), np.inf
        for a in range(f):
            lowest = _fill_costs(pairs, a, costs)
            least = min(least, float(lowest))
            if is_measuring or not lowest <= far:
                continue
            total, steepness = np.int32(0), np.float32(1 / softness)
            for b in range(f):
                weights[b] = np.int32(
                    np.float32(_WEIGHT_STEPS) * _decay((costs[b] - lowest) * steepness)
                )
                total = np.int32(total + weights[b])
            for r in range(m):
                dot = np.int32(0)
                for b in range(f):
                    dot = np.int32(dot + np.int32(weights[b] * coarse[r, b]))
                slope = dot / (_ROW_STEPS * max(int(total), 1)) + centred[r, a] / (units - 1)
                momentum[r, a] = _MOMENTUM * momentum[r, a] + _STRIDE * softness * slope
                multipliers[r, a] += momentum[r, a]
                if multipliers[r, a] < 0 and not signed[r]:
                    multipliers[r, a] = momentum[r, a] = 0
            slope = weights[a] / max(int(total), 1) + (1 - u[a]) / (units - 1)
            multipliers[m, a] = max(0.0, multipliers[m, a] + _COPIES_STRIDE * softness * slope)
            own[a] = _own_cost(pairs, a)
        done += 1
        if is_measuring and (least > wanted or done > sweeps):
            return least, done
        is_measuring = not is_measuring and (least > wanted or done >= sweeps)
        root += growth


@kernel
def _popularity(
    pairs: _Costs,
    least: float,
    weights: Singles,
) -> Singles:
    """For each variable, the weight of the partners with which it is cheap."""
    costs, sums = np.empty(len(weights), np.float32), np.zeros(len(weights), np.float32)
    floor, steepness = np.float32(least), np.float32(1 / _RANKING_SOFTNESS)
    for a in range(len(weights)):
        _fill_costs(pairs, a, costs)
        for b in range(len(weights)):
            sums[b] += weights[a] * _decay((costs[b] - floor) * steepness)
    return sums


@inner
def _own_cost(pairs: _Costs, a: int) -> float:
    _, alone, centred, u, _, units, multipliers, _ = pairs
    cost = alone[a] + multipliers[len(centred), a] * (1.0 - u[a])
    for r in range(len(centred)):
        cost += multipliers[r, a] * centred[r, a]
    return cost / (units - 1)


@inner
def _fill_costs(pairs: _Costs, a: int, costs: Singles) -> np.float32:
    """Fills in e_ab for each b, and returns the least."""
    H, _, centred, _, _, _, multipliers, own = pairs
    row, own_a = H[a], own[a]
    for b in range(len(costs)):
        costs[b] = row[b] + own[b] + own_a
    for r in range(len(centred)):
        multiplier, entry = multipliers[r], centred[r]
        multiplier_a, entry_a = multiplier[a], entry[a]
        for b in range(len(costs)):
            costs[b] += multiplier_a * entry[b] + entry_a * multiplier[b]
    costs[a] += 2 * multipliers[len(centred), a]
    return minimum(costs)


@step
def _decay(x: np.float32) -> np.float32:
    """(1 − x/16)¹⁶ stands in for exp(−x), which would neither vectorise nor repeat."""
    value = np.float32(1) - x * np.float32(1 / 16)
    value = value if value > np.float32(0.25) else np.float32(0.25)
    for _ in range(4):
        value *= value
    return value
