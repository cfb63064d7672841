"""A binary objective whose products all attract, as a network.

It is constant + Σ slope_j·x_j + Σ residual·x_i·(1 − x_j) over the arcs i → j. No residual is below
0, so it is at least constant + Σ min(0, slope_j). Pushing δ along an arc moves δ of slope from j to
i and changes no value. A maximum flow from the negative slopes to the positive makes that exact.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel
from iqp_core.problem import Integers

# How many arcs the search for one variable's proof may scan.
_PROBE_WORK = 200_000


class Network(NamedTuple):
    """The arcs from node i are starts[i] to starts[i + 1]."""

    starts: Integers
    heads: Integers
    reverse: Integers
    residual: Integers
    slopes: Integers


@kernel
def maximise_flow(network: Network) -> np.ndarray:
    """By Dinic's method. Returns the least minimiser: what the negative slopes still reach."""
    starts, heads, _, residual, slopes = network
    n = len(slopes)
    level, queue, path = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    while True:
        sources = 0
        for i in range(n):
            level[i] = -1
            if slopes[i] < 0:
                level[i], queue[sources], sources = 0, i, sources + 1
        done, count, has_sink = 0, sources, False
        while done < count:
            i, done = queue[done], done + 1
            has_sink |= slopes[i] > 0
            for arc in range(starts[i], starts[i + 1]):
                if residual[arc] and level[heads[arc]] < 0:
                    level[heads[arc]], queue[count], count = level[i] + 1, heads[arc], count + 1
        if not has_sink:
            return level >= 0
        current = starts.copy()
        for source in queue[:sources]:
            _drain(network, source, level, current, path)


@inner
def _drain(
    network: Network, source: int, level: Integers, current: Integers, path: Integers
) -> None:
    starts, heads, _, residual, slopes = network
    depth = 0
    while slopes[source] < 0 and depth >= 0:
        i = heads[path[depth - 1]] if depth else source
        arc = current[i]
        if slopes[i] > 0:
            _push(network, path[:depth], min(-slopes[source], slopes[i]))
            depth = 0
        elif arc == starts[i + 1]:
            level[i], depth = -1, depth - 1
        elif residual[arc] and level[heads[arc]] == level[i] + 1:
            path[depth], depth = arc, depth + 1
        else:
            current[i] += 1


@inner
def _push(network: Network, arcs: Integers, most: int) -> int:
    _, heads, reverse, residual, slopes = network
    amount = most
    for arc in arcs:
        amount = min(amount, residual[arc])
    for arc in arcs:
        residual[arc] -= amount
        residual[reverse[arc]] += amount
        slopes[heads[reverse[arc]]] += amount
        slopes[heads[arc]] -= amount
    return amount


@kernel
def probe(network: Network, x: Integers, gap: int, most_work: int, log: Integers) -> int:
    """Fix each variable at its x, if its slope can be made to reach the gap to the lower bound.

    Rows of `log` are (i, j, δ) for a push, and (j, −1, 0) for a fixing. Returns their number.
    """
    starts, heads, reverse, residual, slopes = network
    n, length, work, has_fixed = len(x), 0, 0, True
    is_fixed, seen = np.zeros(n, np.bool_), np.zeros(n, np.int64)
    queue, came_by, path = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    while has_fixed:
        has_fixed = False
        for j in range(n):
            sign, limit = 1 - 2 * x[j], min(work + _PROBE_WORK, most_work)
            while not is_fixed[j] and 0 <= sign * slopes[j] < gap and work < limit:
                end, work = _nearest(network, j, sign, seen, work + 1, queue, came_by)
                if end < 0 or length + 2 * n > len(log):
                    break
                depth, i = 0, end
                while i != j:
                    path[depth] = came_by[i] if sign > 0 else reverse[came_by[i]]
                    depth, i = depth + 1, heads[reverse[came_by[i]]]
                amount = _push(
                    network, path[:depth], min(gap - sign * slopes[j], sign * slopes[end])
                )
                for arc in path[:depth]:
                    log[length, 0], log[length, 1] = heads[reverse[arc]], heads[arc]
                    log[length, 2], length = amount, length + 1
            if is_fixed[j] or sign * slopes[j] < gap:
                continue
            log[length, 0], log[length, 1], log[length, 2] = j, -1, 0
            is_fixed[j], has_fixed, slopes[j], length = True, True, 0, length + 1
            for arc in range(starts[j], starts[j + 1]):
                k, out = heads[arc], residual[arc] * x[j]
                slope = slopes[k] - out + residual[reverse[arc]] * (1 - x[j])
                gap -= out + min(0, slope) - min(0, slopes[k])
                slopes[k], residual[arc], residual[reverse[arc]] = slope, 0, 0
    return length


@inner
def _nearest(
    network: Network,
    j: int,
    sign: int,
    seen: Integers,
    stamp: int,
    queue: Integers,
    came_by: Integers,
) -> tuple[int, int]:
    """A node with slope to spare that j reaches (or is reached from), and the work so far."""
    starts, heads, reverse, residual, slopes = network
    queue[0], seen[j], done, count, work = j, stamp, 0, 1, stamp
    while done < count:
        i, done = queue[done], done + 1
        work += starts[i + 1] - starts[i]
        for arc in range(starts[i], starts[i + 1]):
            k = heads[arc]
            if seen[k] != stamp and residual[arc if sign > 0 else reverse[arc]]:
                seen[k], came_by[k], queue[count], count = stamp, arc, k, count + 1
                if sign * slopes[k] > 0:
                    return k, work
    return -1, work
