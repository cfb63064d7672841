"""A pool of linear inequalities over the products of signs, each with its multiplier."""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import kernel, rough_kernel
from iqp_core.problem import Floats, Integers

# The pair that stands for the constant 1.
ONE = -1


class Cuts(NamedTuple):
    """Cut k is Σ entries[p]·x[pairs[p]] ≤ rights[k] over p from starts[k] to starts[k + 1].

    Entries and right sides are whole numbers, small enough to add exactly.
    """

    starts: Integers
    pairs: Integers
    entries: Floats
    rights: Floats
    multipliers: Floats


def new_cuts(lengths: Integers, pairs: Integers, entries: Floats, rights: Floats) -> Cuts:
    return Cuts(np.append(0, np.cumsum(lengths)), pairs, entries, rights, np.zeros(len(rights)))


def joined(pool: Cuts, *more: Cuts) -> Cuts:
    """Those of the pool that have a multiplier, and the others."""
    parts = [_chosen(pool, pool.multipliers > 0), *more]
    lengths, *rest = map(np.concatenate, zip(*((np.diff(s), *r) for s, *r in parts), strict=True))
    return Cuts(np.append(0, np.cumsum(lengths)), *rest)


def violated(cuts: Cuts, x: Floats, by: float) -> Cuts:
    sums = np.append(0, np.cumsum(cuts.entries * x[cuts.pairs]))
    return _chosen(cuts, np.diff(sums[cuts.starts]) > cuts.rights + by)


def _chosen(cuts: Cuts, marks: np.ndarray) -> Cuts:
    lengths = np.diff(cuts.starts)
    terms, starts = np.repeat(marks, lengths), np.append(0, np.cumsum(lengths[marks]))
    by_cut = cuts.rights[marks], cuts.multipliers[marks]
    return Cuts(starts, cuts.pairs[terms], cuts.entries[terms], *by_cut)


def merge(cuts: Cuts, pair_count: int) -> Cuts:
    """The same cuts with each pair once, and `ONE` moved to the right. The arrays are reused."""
    end = _merge(cuts, np.zeros(pair_count))
    return cuts._replace(pairs=cuts.pairs[:end], entries=cuts.entries[:end])


@kernel
def _merge(cuts: Cuts, sums: Floats) -> int:
    starts, pairs, entries, rights, _ = cuts
    end = start = 0
    for k in range(len(rights)):
        for p in range(start, starts[k + 1]):
            if pairs[p] == ONE:
                rights[k] -= entries[p]
            else:
                sums[pairs[p]] += entries[p]
        for p in range(start, starts[k + 1]):
            pair = pairs[p]
            if pair != ONE and sums[pair] != 0:
                pairs[end], entries[end], sums[pair] = pair, sums[pair], 0.0
                end += 1
        start, starts[k + 1] = starts[k + 1], end
    return end


@kernel
def priced(cuts: Cuts, costs: Floats) -> tuple[Floats, float, float]:
    """The costs with the cuts added at their multipliers; the constant; the size of the terms."""
    prices, constant, size = costs.copy(), 0.0, 0.0
    for k in range(len(cuts.rights)):
        multiplier = cuts.multipliers[k]
        if multiplier > 0:
            constant -= multiplier * cuts.rights[k]
            size += multiplier * abs(cuts.rights[k])
            for p in range(cuts.starts[k], cuts.starts[k + 1]):
                prices[cuts.pairs[p]] += multiplier * cuts.entries[p]
                size += multiplier * abs(cuts.entries[p])
    return prices, constant, size


@rough_kernel
def project(cuts: Cuts, give: Floats, x: Floats, prices: Floats) -> None:
    """A sweep of Hildreth's: move x toward each cut in turn, and its multiplier and `prices` too.

    A pair moves by its `give` for each unit of price.
    """
    starts, pairs, entries, rights, multipliers = cuts
    for k in range(len(rights)):
        excess, response = -rights[k], 0.0
        # Unsigned indices spare the test for negative ones.
        terms = range(np.uint64(starts[k]), np.uint64(starts[k + 1]))
        for p in terms:
            pair = np.uint64(pairs[p])
            excess += entries[p] * x[pair]
            response += entries[p] * entries[p] * give[pair]
        change = max(excess / response, -multipliers[k]) if response > 0 else -multipliers[k]
        if change != 0:
            multipliers[k] += change
            for p in terms:
                pair = np.uint64(pairs[p])
                prices[pair] += change * entries[p]
                x[pair] -= change * entries[p] * give[pair]
