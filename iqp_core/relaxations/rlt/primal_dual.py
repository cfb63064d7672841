"""Multipliers for a dense region of narrow ranges, by a primal-dual gradient method.

The linear program has a variable y_ij for each product, held by McCormick's inequalities and by
each row times z_j and times 1 − z_j. It is far too large for the simplex method, but an iteration
of Chambolle and Pock's is one pass over the pairs. Every loop works element by element, so it
vectorises without reordering a sum.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.compiled.singles import Singles
from iqp_core.forms.region import Region
from iqp_core.problem import Floats, Integers
from iqp_core.relaxations.rlt.witness import Clock, Witness, rounded

WIDEST_RANGE = 64
_ITERATIONS, _BETWEEN_LOOKS = (40, 100, 250), 10
# A whole region goes on in rounds, while each closes this share of the gap.
_ROUND, _MOST_ROUNDS, _PROGRESS = 60, 30, 0.03
# Costs are measured in this share of the mean product's, which balances primal and dual steps.
_COST_UNIT = 0.5
# The weight of the rows' products beside McCormick's 2, and how soon a step may grow again.
_ROW_WEIGHT, _FADING = 2.0, 0.97
_PARTS = 127


class Program(NamedTuple):
    """The region with its rows centred and scaled, so that they are nearly orthonormal."""

    H: Singles
    c: Floats
    A: Singles
    r: Floats
    u: Singles
    is_equality: np.ndarray
    overlap: float  # a bound on the largest eigenvalue of AA'/f, doubled where both factors act


class Iterate(NamedTuple):
    """The primal point, and the duals of McCormick's inequalities and of the rows' products."""

    y: Singles
    cap_i: Singles  # of y_ij ≤ u_j·z_i
    cap_j: Singles  # of y_ij ≤ u_i·z_j
    floor: Singles  # of y_ij ≥ u_j·z_i + u_i·z_j − u_i·u_j
    times_z: Singles
    times_rest: Singles
    lam: Floats
    z: Floats
    repeats: Floats  # z·(z − 1)
    partners: Floats  # how many y_ij have lately been positive
    ties: Floats  # and how much of McCormick's inequalities has pulled on z_j


class PrimalDual:
    def __init__(self, region: Region, earlier: "PrimalDual | None" = None) -> None:
        self.region, self.work = region, 0.0
        m, f = region.A.shape
        if earlier:
            self._unit: float = earlier._unit
        else:
            costs = np.abs(region.H if region.H.any() else region.c)
            self._unit = _COST_UNIT * costs.sum() / max(1, np.count_nonzero(costs)) + 1e-100
        self._means = np.zeros(m)
        if region.units is not None and f:
            self._means[:-1] = region.A[:-1].sum(axis=1) / f
        A = region.A - self._means[:, None]
        self._scales = np.sqrt((A * A).sum(axis=1) / max(1, f))
        self._scales[self._scales <= 1e-9 * np.abs(self._means)] = np.inf
        A /= self._scales[:, None]
        overlap = max([1.0, *(np.abs((A * row).sum(axis=1)).sum() / max(1, f) for row in A)])
        self._program = Program(
            (region.H * (1 / self._unit)).astype(np.float32),
            region.c / self._unit,
            A.astype(np.float32),
            (region.r - self._means * (region.units or 0)) / self._scales,
            region.u.astype(np.float32),
            region.is_equality,
            overlap * (2 if (region.u == 1).any() else 1.2),
        )
        pairs, rows = np.zeros((4, f, f), np.float32), np.zeros((2, m, f), np.float32)
        sizes = np.full((2, f), float(f))
        self._iterate = Iterate._make((*pairs, *rows, np.zeros(m), *np.zeros((2, f)), *sizes))
        if earlier and f and len(earlier.region.free):
            self._start_from(earlier)

    def within(self, region: Region) -> "PrimalDual":
        return PrimalDual(region, self)

    def improve(self, target: float, effort: int, gives_ranges: bool, is_late: Clock) -> float:
        m, f = self.region.A.shape
        wanted = (target - self.region.value) / self._unit
        count = _ROUND if gives_ranges else _ITERATIONS[effort]
        bound, done = -np.inf, 0
        for _ in range(_MOST_ROUNDS if gives_ranges else 1):
            last = bound
            bound, more = _iterate(self._program, self._iterate, wanted, count, not gives_ranges)
            done += more
            enough = _PROGRESS * (wanted - bound) / (1 + effort)
            if bound > wanted or not abs(bound - last) > enough or is_late():
                break
        self.work = (1.2 * done + 8) * f * (100 + 25 * m + f * (1.2 + 0.25 * m))
        return self.region.value + self._unit * bound

    def point(self) -> Floats:
        return np.nan_to_num(self._iterate.z)

    def witness(self) -> Witness:
        lam, times_z, times_rest = self._multipliers()
        witness = rounded(self.region, lam + times_rest.sum(axis=1), times_z - times_rest, 14)
        return witness._replace(splits=_splits(self._program, self._iterate), parts=_PARTS)

    def _multipliers(self) -> tuple[Floats, Floats, Floats]:
        """Of the region's own rows."""
        now, factors = self._iterate, self._unit / self._scales
        lam = now.lam * factors
        times_z, times_rest = now.times_z * factors[:, None], now.times_rest * factors[:, None]
        if self._means.any():
            lam[-1] -= (self._means * (lam + times_rest.sum(axis=1))).sum()
            times_z[-1] -= (self._means[:, None] * (times_z - times_rest)).sum(axis=0)
        return lam, times_z, times_rest

    def _start_from(self, earlier: "PrimalDual") -> None:
        region, before, now, then = self.region, earlier.region, self._iterate, earlier._iterate
        places = np.searchsorted(before.free, region.free).clip(max=len(before.free) - 1)
        for source, target in zip(then[:4], now[:4], strict=True):
            _gather(source, places, target)
        shift = (region.box.lower - before.box.lower)[before.free]
        now.z[:] = (then.z - shift)[places].clip(0, region.u)
        now.repeats[:], now.partners[:], now.ties[:] = (
            part[places] for part in (then.repeats, then.partners, then.ties)
        )
        # A product with a variable that has been fixed is a multiple of the row itself.
        lam, times_z, times_rest = earlier._multipliers()
        has_left = ~np.isin(before.free, region.free) & (shift == 0)
        lam += (times_z * shift + times_rest * has_left).sum(axis=1)
        m, f = region.A.shape
        moved = np.zeros(m), np.zeros((m, f)), np.zeros((m, f))
        for k, row in enumerate(before.rows.tolist()):
            for i in np.flatnonzero(region.rows == row):
                moved[0][i], moved[1][i], moved[2][i] = (
                    lam[k],
                    times_z[k, places],
                    times_rest[k, places],
                )
        lam, times_z, times_rest = moved
        if self._means.any():
            lam[-1] += (self._means * (lam + times_rest.sum(axis=1))).sum()
            times_z[-1] += (self._means[:, None] * (times_z - times_rest)).sum(axis=0)
        factors = np.where(self._scales < np.inf, self._scales, 0) / self._unit
        now.lam[:] = lam * factors
        now.times_z[:], now.times_rest[:] = (
            times_z * factors[:, None],
            times_rest * factors[:, None],
        )


@kernel
def _gather(source: Singles, places: Integers, target: Singles) -> None:
    for i in range(len(places)):
        for j in range(len(places)):
            target[i, j] = source[places[i], places[j]]


@kernel
def _iterate(
    program: Program, now: Iterate, wanted: float, count: int, may_give_up: bool
) -> tuple[float, int]:
    """Returns the bound, and the iterations made."""
    m, f = program.A.shape
    net, excess = np.empty((m, f), np.float32), np.empty((m, f), np.float32)
    scratch, prices = np.zeros((6, f), np.float32), np.empty(m)
    ahead, pull, row = scratch[0], scratch[1], scratch[2]
    for i in range(f):
        for j in range(f):
            pull[j] += program.u[i] * (now.floor[i, j] - now.cap_j[i, j])
    bound, done = -np.inf, 0
    while True:
        for k in range(m):
            prices[k] = now.lam[k]
            for j in range(f):
                net[k, j] = now.times_z[k, j] - now.times_rest[k, j]
                prices[k] += now.times_rest[k, j]
        if done % _BETWEEN_LOOKS == 0 and (done or not count):
            last, bound = bound, _bound(program, now, net, prices, row, scratch[3], scratch[4])
            # Progress only slows down, so at twice this pace it would not get there either.
            reach = bound + 2 * abs(bound - last) * (count - done) / _BETWEEN_LOOKS
            if bound > wanted or done >= count or (may_give_up and not reach > wanted):
                return bound, done
        _move_variables(program, now, net, prices, pull, ahead, excess)
        _move_pairs(program, now, net, excess, scratch)
        _move_prices(program, now, ahead, excess)
        done += 1


@step
def _fill_pair_costs(program: Program, net: Singles, i: int, costs: Singles) -> None:
    products = program.H[i]
    for j in range(len(costs)):
        costs[j] = products[j]
    for k in range(len(net)):
        mu, a = net[k], program.A[k]
        mu_i, a_i = mu[i], a[i]
        for j in range(len(costs)):
            costs[j] += mu_i * a[j] + a_i * mu[j]


@step
def _parabola(program: Program, net: Singles, prices: Floats, j: int) -> tuple[float, float]:
    slope, square = program.c[j], program.H[j, j] / 2.0
    for k in range(len(prices)):
        square += net[k, j] * program.A[k, j]
        slope += prices[k] * program.A[k, j] - net[k, j] * program.r[k]
    return slope, square


@inner
def _move_variables(
    program: Program,
    now: Iterate,
    net: Singles,
    prices: Floats,
    pull: Singles,
    ahead: Singles,
    excess: Singles,
) -> None:
    """A step in z. `ahead` is twice as far, and `excess` starts on the rows times z_j there."""
    m, f = program.A.shape
    right_sides = crowding = 0.0
    for k in range(m):
        right_sides += program.r[k] * program.r[k] / program.overlap
        for j in range(f):
            crowding += f / (m * now.partners[j]) if now.times_rest[k, j] > 0 else 0.0
    for j in range(f):
        slope, square = _parabola(program, net, prices, j)
        stiffness = now.ties[j] + 2 + _ROW_WEIGHT * (right_sides / now.partners[j] + crowding + 1)
        z = now.z[j] - (slope + square + pull[j]) / stiffness
        repeats = now.repeats[j] - square / (2 + _ROW_WEIGHT)
        z, repeats = _nearest_in_hull(z, repeats, program.u[j], stiffness / (2 + _ROW_WEIGHT))
        ahead[j], squared = 2 * z - now.z[j], 2 * (z + repeats) - now.z[j] - now.repeats[j]
        now.z[j], now.repeats[j] = z, repeats
        for k in range(m):
            excess[k, j] = program.A[k, j] * squared - program.r[k] * ahead[j]


@step
def _nearest_in_hull(z: float, repeats: float, u: float, weight: float) -> tuple[float, float]:
    """Of the points (t, t·(t − 1)) for whole t from 0 to u. Distances in z have this `weight`."""
    if u == 1:
        return min(max(z, 0.0), 1.0), 0.0
    t = min(max(np.floor(z), 0.0), u - 1)
    if 0 <= z <= u and t * (2 * z - t - 1) <= repeats <= (u - 1) * z:
        return z, repeats
    least, nearest = np.inf, (0.0, 0.0)
    for edge in range(int(u) + 1):
        start, length, rise = (
            (float(edge), 1.0, 2.0 * edge) if edge < u else (0.0, u + 0.0, u - 1.0)
        )
        base = start * (start - 1)
        t = (weight * (z - start) + rise * (repeats - base)) / (weight + rise * rise)
        t = min(max(t, 0.0), length)
        across, up = start + t - z, base + rise * t - repeats
        if weight * across * across + up * up < least:
            least, nearest = weight * across * across + up * up, (start + t, base + rise * t)
    return nearest


@inner
def _move_pairs(
    program: Program, now: Iterate, net: Singles, excess: Singles, scratch: Singles
) -> None:
    """A step in y and in the duals of McCormick's inequalities, one variable's pairs at a time."""
    u, f, zero, one = program.u, len(program.u), np.float32(0), np.float32(1)
    ahead, pull, row = scratch[0], scratch[1], scratch[2]
    partners, ties, strides = scratch[3], scratch[4], scratch[5]
    for j in range(f):
        pull[j], partners[j], ties[j], strides[j] = 0, 4, 0, 1 / (1 + u[j])
    for i in range(f):
        _fill_pair_costs(program, net, i, row)
        _move_products(now, i, row)
        _move_mccormick_duals(now, i, u, ahead, strides, row)
        y, cap_j, floor, u_i = now.y[i], now.cap_j[i], now.floor[i], u[i]
        for j in range(f):
            pull[j] += u_i * (floor[j] - cap_j[j])
        for j in range(f):
            partners[j] += one if y[j] > 0 else zero
        for j in range(f):
            ties[j] += u_i if cap_j[j] + floor[j] > 0 else zero
        for k in range(len(excess)):
            a_i, sums = program.A[k, i], excess[k]
            for j in range(f):
                sums[j] += a_i * row[j]
    for j in range(f):
        now.partners[j] = max(partners[j], _FADING * now.partners[j])
        now.ties[j] = max(ties[j], _FADING * now.ties[j])


@step
def _move_products(now: Iterate, i: int, row: Singles) -> None:
    """`row` comes with the costs of the y_ij, and leaves with their values twice as far on."""
    y, cap_i, cap_j, floor = now.y[i], now.cap_i[i], now.cap_j[i], now.floor[i]
    zero, stride = np.float32(0), np.float32(1 / (2 + _ROW_WEIGHT))
    for j in range(len(row)):
        moved = max(zero, y[j] - stride * (row[j] + (cap_i[j] + cap_j[j]) - floor[j]))
        row[j], y[j] = moved + moved - y[j], moved


@step
def _move_mccormick_duals(
    now: Iterate, i: int, u: Singles, z: Singles, strides: Singles, y: Singles
) -> None:
    cap_i, cap_j, floor, zero = now.cap_i[i], now.cap_j[i], now.floor[i], np.float32(0)
    u_i, z_i, stride_i = u[i], z[i], strides[i]
    for j in range(len(y)):
        cap_i[j] = max(zero, cap_i[j] + strides[j] * (y[j] - u[j] * z_i))
    for j in range(len(y)):
        cap_j[j] = max(zero, cap_j[j] + stride_i * (y[j] - u_i * z[j]))
    for j in range(len(y)):
        missing = (u[j] * z_i + u_i * z[j]) - u_i * u[j] - y[j]
        floor[j] = max(zero, floor[j] + np.float32(0.66) * min(stride_i, strides[j]) * missing)
    now.y[i, i] = cap_i[i] = cap_j[i] = floor[i] = y[i] = 0


@inner
def _move_prices(program: Program, now: Iterate, ahead: Singles, excess: Singles) -> None:
    m, f = program.A.shape
    for k in range(m):
        over, response = -program.r[k], 1e-9
        for j in range(f):
            over += program.A[k, j] * ahead[j]
            response += program.A[k, j] * program.A[k, j] / (now.ties[j] + 2 + _ROW_WEIGHT)
        now.lam[k] += over / (2 * response * program.overlap) if response > 1e-9 else 0.0
        for j in range(f):
            stride = _ROW_WEIGHT / (2 * program.overlap * now.partners[j])
            now.times_z[k, j] += stride * excess[k, j]
            if not program.is_equality[k]:
                now.times_z[k, j] = max(now.times_z[k, j], 0.0)
                rest = now.times_rest[k, j] + stride / 2 * (over - excess[k, j])
                now.times_rest[k, j] = max(rest, 0.0) if program.u[j] == 1 else 0.0
        now.lam[k] = now.lam[k] if program.is_equality[k] else max(now.lam[k], 0.0)


@inner
def _bound(
    program: Program,
    now: Iterate,
    net: Singles,
    prices: Floats,
    row: Singles,
    slopes: Singles,
    offsets: Singles,
) -> float:
    u, f, zero, tiny = program.u, len(row), np.float32(0), np.float32(1e-12)
    for j in range(f):
        slopes[j] = offsets[j] = 0
    for i in range(f):
        _fill_pair_costs(program, net, i, row)
        row[i], cap_i, cap_j, floor, u_i = 0, now.cap_i[i], now.cap_j[i], now.floor[i], u[i]
        for j in range(f):
            positive = min(floor[j], max(row[j], zero))
            share = (cap_j[j] + tiny) / (cap_i[j] + cap_j[j] + (tiny + tiny))
            slopes[j] += u_i * (positive + min(row[j], zero) * share)
            offsets[j] += u_i * positive
    bound = 0.0
    for k in range(len(prices)):
        bound -= prices[k] * program.r[k]
    for j in range(f):
        slope, square = _parabola(program, net, prices, j)
        slope += slopes[j]
        z = min(max(np.rint(-slope / (2 * square)), 0.0), u[j]) if square > 0 else u[j]
        bound += min(0.0, z * (slope + z * square)) - offsets[j] * u[j] / 2
    return bound


@kernel
def _splits(program: Program, now: Iterate) -> np.ndarray:
    m, f = program.A.shape
    net, row = np.empty((m, f), np.float32), np.empty(f, np.float32)
    for k in range(m):
        for j in range(f):
            net[k, j] = now.times_z[k, j] - now.times_rest[k, j]
    splits, place = np.empty(f * (f - 1) // 2, np.uint8), 0
    for i in range(f):
        _fill_pair_costs(program, net, i, row)
        for j in range(i + 1, f):
            share = now.floor[i, j] / row[j]
            if row[j] <= 0:
                share = (now.cap_i[i, j] + 1e-12) / (now.cap_i[i, j] + now.cap_j[i, j] + 2e-12)
            splits[place] = int(_PARTS * min(share, 1.0) + 0.5) if share > 0 else 0
            place += 1
    return splits
