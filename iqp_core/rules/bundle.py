"""Remove x_k when a bundle of several variables can replace each of its units.

This searches for any l that passes the test of `theorem.py`. The rows without negative entries
are merged into one knapsack of size 1. Partners are tried depth first in order of cost per size,
and a branch ends once filling it at the best remaining rate cannot reach R_k. A pass costs
O(mn²), plus at most `_NODES` bundles per variable.
"""

from collections.abc import Iterator

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.problem import Floats, Integers
from iqp_core.rules.bundle_table import propose_from_table
from iqp_core.rules.model import ROUNDING, SLICE, Model
from iqp_core.rules.state import State
from iqp_core.rules.theorem import (
    LOW,
    LOW_SIZE,
    MAX_MEMBERS,
    is_removable,
    partner_cost,
    run_scan,
    try_bundle,
)
from iqp_core.rules.witness import Step

_NODES = 2_000
_PARTNERS = 64


def propose(state: State) -> Iterator[Step]:
    if "packing" not in state.memory:
        state.memory["packing"] = np.flatnonzero((state.model.A >= 0).all(axis=1))
    packing = state.memory["packing"]

    def scan(model: Model, costs: Floats, first: int, doubted: int, log: Floats) -> tuple:
        return _scan(model, costs, first, doubted, log, packing)

    work_limit, steps = 1e8 + 100 * state.problem.n**2, len(state.steps)
    yield from propose_from_table(state, "bundle", work_limit)
    # After the table has removed something, the next pass searches a smaller problem.
    if len(state.steps) == steps:
        yield from run_scan(state, "bundle", scan, work_limit)


@kernel
def _scan(
    model: Model, costs: Floats, first: int, doubted: int, log: Floats, packing: Integers
) -> tuple[int, int, int]:
    n, work = len(costs), 0
    partners, prices = np.empty(_PARTNERS + 1, np.int64), np.empty((_PARTNERS + 1, 2))
    for k in range(first, n):
        if work > SLICE:
            return k, 0, work
        if not is_removable(model, k) or costs[k, LOW] == -np.inf:
            continue
        limit = costs[k, LOW] + 100 * ROUNDING * costs[k, LOW_SIZE]
        found = _rank_partners(model, costs, k, limit, packing, partners, prices)
        work += 8 * n + found * len(packing)
        if found >= 2 and min(prices[0, 0], 0.0) <= limit:
            length, nodes = _search(
                model, costs, k, doubted, limit, packing, partners[:found], prices, log
            )
            work += nodes * (4 + len(packing))
            if length:
                return k, length, work
    return n, 0, work


@step
def _units_fitting(columns: Floats, s: int, room: Floats, packing: Integers) -> float:
    most = 1e15
    for i in packing:
        if columns[s, i] * most > room[i]:
            if columns[s, i] > room[i]:
                return 0.0
            most = room[i] / columns[s, i]
    return np.floor(most)


@inner
def _rank_partners(
    model: Model,
    costs: Floats,
    k: int,
    limit: float,
    packing: Integers,
    partners: Integers,
    prices: Floats,
) -> int:
    """List the best partners that fit, with their (cost per size, size). Returns how many."""
    Q, columns, upper, ceiling = model.Q, model.columns, model.upper, model.ceiling
    room, found, used_rows = columns[k], 0, 0
    for i in packing:
        used_rows += room[i] > 0
    has_gain = False
    for s in range(len(costs)):
        has_gain |= partner_cost(Q, upper, costs, s, k) < 0
    if limit < 0 and not has_gain:
        return 0
    for s in range(len(costs)):
        cost = partner_cost(Q, upper, costs, s, k)
        if s == k or ceiling[s] < np.inf or cost == np.inf:
            continue
        size = 0.0
        for i in packing:
            if columns[s, i] > room[i]:
                size = 0.0
                break
            if columns[s, i] > 0:
                size += columns[s, i] / room[i] / used_rows
        if size == 0:
            continue
        place = found
        while place and prices[place - 1, 0] > cost / size:
            partners[place] = partners[place - 1]
            prices[place, 0], prices[place, 1] = prices[place - 1, 0], prices[place - 1, 1]
            place -= 1
        partners[place], prices[place, 0], prices[place, 1] = s, cost / size, size
        found = min(found + 1, _PARTNERS)
    return found


@step
def _search(
    model: Model,
    costs: Floats,
    k: int,
    doubted: int,
    limit: float,
    packing: Integers,
    partners: Integers,
    prices: Floats,
    log: Floats,
) -> tuple[int, int]:
    """Returns the length of the witness (0 if none) and the number of nodes."""
    columns = model.columns
    members, counts = np.empty(MAX_MEMBERS, np.int64), np.empty(MAX_MEMBERS)
    ranks = np.empty(MAX_MEMBERS, np.int64)
    room = columns[k] * (1 + 1e-12)
    members[0], counts[0] = k, -1
    depth, rank, cost, free = 1, 0, 0.0, 1.0
    for node in range(_NODES):
        promising = rank < len(partners) and cost + min(prices[rank, 0], 0.0) * free <= limit
        if promising and depth < MAX_MEMBERS:
            units = _units_fitting(columns, partners[rank], room, packing)
            if units == 0:
                rank += 1
                continue
            ranks[depth], members[depth], counts[depth] = rank, partners[rank], 0.0
            depth += 1
        elif depth > 1:
            rank, units = ranks[depth - 1], -1.0
        else:
            return 0, node
        counts[depth - 1] += units
        cost += units * prices[rank, 0] * prices[rank, 1]
        free -= units * prices[rank, 1]
        for i in packing:
            room[i] -= units * columns[partners[rank], i]
        rank += 1
        if counts[depth - 1] == 0:
            depth -= 1
        elif depth > 2 and cost <= limit + 1e-12 * abs(prices[0, 0]):
            length = try_bundle(model, costs, doubted, members[:depth], counts[:depth], log)
            if length:
                return length, node
    return 0, _NODES
