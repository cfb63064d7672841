"""Tabu search over single steps and swaps, for rows of any sign and kind.

It may break a row, at a price that rises while the row stays broken and falls while none is. So it
sways across the edge of the feasible points, where the good ones lie. It uses strict arithmetic and
its own generator, so it repeats.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.compiled.random_numbers import Generator, uniform
from iqp_core.forms.region import Region
from iqp_core.problem import Floats, Integers

# Swaps are tried among this many of the likeliest steps up, and as many down; fewer with many rows.
_CANDIDATES, _MANY_ROWS, _FEW_CANDIDATES = 16, 100, 2
# A row with under one entry in so many is read entry by entry, which gives the same sums.
_SPARSE = 4
_RISE, _FALL, _MEMORY = 1.03, 0.97, 0.98
_TENURE, _PATIENCE, _SHAKE = 8, 1_000, 0.25


class _Landscape(NamedTuple):
    H: Floats
    c: Floats
    A: Floats
    r: Floats
    u: Floats
    below: Floats  # 1 for an equality, which is also broken from below
    slack: Floats
    candidates: int
    # Row k's entries are in columns[starts[k]:starts[k + 1]].
    starts: Integers
    columns: Integers


def step_work(region: Region) -> float:
    """Rough nanoseconds."""
    m, f = region.A.shape
    entries = min(f * m, _SPARSE * (np.count_nonzero(region.A) + 3 * m))
    return 200 + 6 * f + 1.5 * entries + (min(f, _candidates(region)) ** 2 * (3 + m) if m else 0)


def _candidates(region: Region) -> int:
    return _CANDIDATES if len(region.r) <= _MANY_ROWS else _FEW_CANDIDATES


def tabu_search(region: Region, start: Floats, steps: int, random: Generator) -> Floats | None:
    """The best z that seemed feasible. Check it: with fractional rows it may not quite be."""
    sizes = (np.abs(region.A) * region.u).sum(axis=1) + np.abs(region.r)
    below = region.is_equality.astype(float)
    rows, columns = np.nonzero(region.A)
    entries = np.searchsorted(rows, np.arange(len(sizes) + 1)), columns.copy()
    data = region.H, region.c, region.A, region.r, region.u
    land = _Landscape(*data, below, 1e-13 * sizes, _candidates(region), *entries)
    gain = np.abs(region.c).sum() + np.abs(region.H).sum() / np.sqrt(len(start)) + 1e-100
    penalties = gain / (len(sizes) * np.abs(region.A).sum(axis=1) + 1e-100)
    best = np.rint(start).clip(0, region.u)
    return best if _search(land, best, penalties, steps, random) < np.inf else None


@kernel
def _search(
    land: _Landscape, best: Floats, penalties: Floats, steps: int, random: Generator
) -> float:
    f = len(best)
    state = np.zeros(f), land.c.copy(), -land.r, penalties.copy(), penalties.copy()
    costs = np.empty((2, f)), np.empty(f), np.empty((2, f))
    lists = np.zeros(f, np.int64), np.empty((2, _CANDIDATES + 1), np.int64), np.zeros(2, np.int64)
    return _walk(land, best, penalties, steps, random, state + costs + lists)


@inner
def _walk(
    land: _Landscape, best: Floats, penalties: Floats, steps: int, random: Generator, space: tuple
) -> float:
    """Apart from the allocating, so that no references are counted in its loops."""
    m, f = land.A.shape
    z, gradient, excess, prices, first_penalties = space[:5]
    changes, scores, broken, free_at, chosen, counts = space[5:]
    value, least, last_gain = 0.0, np.inf, 0
    for j in range(f):
        value += _move(land, z, gradient, excess, j, best[j])
    for now in range(1, steps + 1):
        is_feasible = True
        for k in range(m):
            is_broken = _violation(land, k, excess[k]) > 0
            is_feasible &= not is_broken
            if is_broken and penalties[k] < 1e9 * first_penalties[k]:
                penalties[k] *= _RISE
            pressure = penalties[k] * np.sign(excess[k]) if is_broken else 0.0
            prices[k] = _MEMORY * prices[k] + (1 - _MEMORY) * pressure
        if is_feasible:
            for k in range(m):
                penalties[k] = max(penalties[k] * _FALL, 1e-9 * first_penalties[k])
            if value < least:
                least, last_gain = value, now
                for j in range(f):
                    best[j] = z[j]
        if now - last_gain > _PATIENCE + 5 * f:
            last_gain, share = now, _SHAKE * uniform(random)
            for j in range(f):
                nudge = (1.0 if best[j] < land.u[j] * uniform(random) else -1.0) * (
                    uniform(random) < share
                )
                value += _move(land, z, gradient, excess, j, best[j] + nudge - z[j])
            continue

        # Side 0 steps up, and side 1 down. A move that gives a new best point is never tabu.
        cost, up, down = np.inf, -1, -1
        for side in range(2):
            sign, change, fines = 1.0 - 2 * side, changes[side], broken[side]
            for j in range(f):
                change[j] = scores[j] = sign * gradient[j] + land.H[j, j] / 2
                fines[j] = 0.0
            for k in range(m):
                row, price = land.A[k], sign * prices[k]
                start, end = land.starts[k], land.starts[k + 1]
                if _SPARSE * (end - start) < f and _violation(land, k, excess[k]) == 0:
                    for p in range(start, end):
                        j = land.columns[p]
                        fines[j] += penalties[k] * _violation(land, k, excess[k] + sign * row[j])
                        scores[j] += price * row[j]
                    continue
                for j in range(f):
                    fines[j] += penalties[k] * _violation(land, k, excess[k] + sign * row[j])
                    scores[j] += price * row[j]
            counts[side] = 0
            for j in range(f):
                if z[j] == (0.0 if side else land.u[j]):
                    continue
                is_best = fines[j] == 0 and value + change[j] < least
                total = change[j] + fines[j] - (1e150 if is_best and m else 0.0)
                if total < cost and (is_best or free_at[j] <= now):
                    cost, up, down = total, -1 if side else j, j if side else -1
                if m and free_at[j] <= now:
                    _enter(chosen[side], counts[side], scores, j)
                    counts[side] = min(counts[side] + 1, land.candidates)
        for i in chosen[0, : counts[0]]:
            for j in chosen[1, : counts[1]]:
                total, fine = changes[0, i] + changes[1, j] - land.H[i, j], 0.0
                if i == j or (total >= cost and value + total >= least):
                    continue
                for k in range(m):
                    fine += penalties[k] * _violation(
                        land, k, excess[k] + land.A[k, i] - land.A[k, j]
                    )
                total += fine - (1e150 if fine == 0 and value + total < least else 0.0)
                if total < cost:
                    cost, up, down = total, i, j
        for j, sign in ((up, 1.0), (down, -1.0)):
            if j >= 0:
                value += _move(land, z, gradient, excess, j, sign)
                free_at[j] = now + 2 + int(uniform(random) * min(f / 3, _TENURE + f / 50))
    return least


@step
def _violation(land: _Landscape, k: int, excess: float) -> float:
    return max(max(excess, -excess * land.below[k]) - land.slack[k], 0.0)


@inner
def _move(
    land: _Landscape, z: Floats, gradient: Floats, excess: Floats, j: int, by: float
) -> float:
    """Returns the change in the objective."""
    change, row = by * (gradient[j] + by * land.H[j, j] / 2), land.H[j]
    if by != 0:
        z[j] += by
        for i in range(len(z)):
            gradient[i] += by * row[i]
        for k in range(len(excess)):
            excess[k] += by * land.A[k, j]
    return change


@step
def _enter(chosen: Integers, count: int, scores: Floats, j: int) -> None:
    """Keep the lowest scores, in order."""
    place = count
    while place and scores[chosen[place - 1]] > scores[j]:
        chosen[place] = chosen[place - 1]
        place -= 1
    chosen[place] = j
