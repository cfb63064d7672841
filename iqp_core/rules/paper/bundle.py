"""Remove x_k when a bundle of several variables can replace each of its units.

This searches for any l that passes the test of `theorem.py`. The rows without negative entries
are merged into one knapsack of size 1. Partners are tried depth first in order of cost per size,
and a branch ends once filling it at the best remaining rate cannot reach R_k. A pass costs
O(mn²), plus at most `_NODES` bundles per variable.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.forms.inequalities import MANY, ROUNDING, SLICE, Canonical
from iqp_core.problem import Floats, Integers
from iqp_core.rules.candidates import is_removable
from iqp_core.rules.paper.bundle_table import propose_from_table
from iqp_core.rules.paper.theorem import MAX_MEMBERS, Costs, partner_cost, run_scan, try_bundle
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step

_NODES = 2_000
_PARTNERS = 64


class _Partners(NamedTuple):
    """The best that fit, in order of rate. A size is a share of the merged knapsack."""

    variable: Integers
    rate: Floats  # cost per size
    size: Floats


def propose(state: State) -> Iterator[Step]:
    packing = np.flatnonzero((state.model.A >= 0).all(axis=1))

    work_limit, steps = state.square_work(100), len(state.steps)
    yield from propose_from_table(state, "bundle", work_limit)
    # After the table has removed something, the next pass searches a smaller problem.
    if len(state.steps) == steps:
        yield from run_scan(state, "bundle", _scan, work_limit, packing)


@kernel
def _scan(
    model: Canonical, costs: Costs, first: int, doubted: int, log: Floats, packing: Integers
) -> tuple[int, int, int]:
    n, work = len(model.c), 0
    slots = _PARTNERS + 1
    partners = _Partners(np.empty(slots, np.int64), np.empty(slots), np.empty(slots))
    for k in range(first, n):
        if work > SLICE:
            return k, 0, work
        if not is_removable(model, k) or costs.low[k] == -np.inf:
            continue
        # Generous, since `try_bundle` decides.
        limit = costs.low[k] + 100 * ROUNDING * costs.low_size[k]
        found = _rank_partners(model, costs, k, limit, packing, partners)
        work += 8 * n + found * len(packing)
        if found >= 2 and min(partners.rate[0], 0.0) <= limit:
            length, nodes = _search(model, costs, k, doubted, limit, packing, partners, found, log)
            work += nodes * (4 + len(packing))
            if length:
                return k, length, work
    return n, 0, work


@step
def _units_fitting(columns: Floats, s: int, room: Floats, packing: Integers) -> float:
    most = MANY
    for i in packing:
        if columns[s, i] * most > room[i]:
            if columns[s, i] > room[i]:
                return 0.0
            most = room[i] / columns[s, i]
    return np.floor(most)


@inner
def _rank_partners(
    model: Canonical,
    costs: Costs,
    k: int,
    limit: float,
    packing: Integers,
    partners: _Partners,
) -> int:
    """Fill in `partners`, and return how many there are."""
    variables, rates, sizes = partners
    Q, columns, upper, cap = model.Q, model.columns, model.upper, model.cap
    room, found, used_rows = columns[k], 0, 0
    for i in packing:
        used_rows += room[i] > 0
    has_gain = False
    for s in range(len(model.c)):
        has_gain |= partner_cost(Q, upper, costs.high, s, k) < 0
    if limit < 0 and not has_gain:
        return 0
    for s in range(len(model.c)):
        cost = partner_cost(Q, upper, costs.high, s, k)
        if s == k or cap[s] < np.inf or cost == np.inf:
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
        while place and rates[place - 1] > cost / size:
            variables[place] = variables[place - 1]
            rates[place], sizes[place] = rates[place - 1], sizes[place - 1]
            place -= 1
        variables[place], rates[place], sizes[place] = s, cost / size, size
        found = min(found + 1, _PARTNERS)
    return found


@step
def _search(
    model: Canonical,
    costs: Costs,
    k: int,
    doubted: int,
    limit: float,
    packing: Integers,
    partners: _Partners,
    found: int,
    log: Floats,
) -> tuple[int, int]:
    """Returns the length of the witness (0 if none) and the number of nodes."""
    columns, (variables, rates, sizes) = model.columns, partners
    members, counts = np.empty(MAX_MEMBERS, np.int64), np.empty(MAX_MEMBERS)
    ranks = np.empty(MAX_MEMBERS, np.int64)
    room = columns[k] * (1 + 1e-12)
    members[0], counts[0] = k, -1
    depth, rank, cost, free = 1, 0, 0.0, 1.0
    for node in range(_NODES):
        promising = rank < found and cost + min(rates[rank], 0.0) * free <= limit
        if promising and depth < MAX_MEMBERS:
            units = _units_fitting(columns, variables[rank], room, packing)
            if units == 0:
                rank += 1
                continue
            ranks[depth], members[depth], counts[depth] = rank, variables[rank], 0.0
            depth += 1
        elif depth > 1:
            rank, units = ranks[depth - 1], -1.0
        else:
            return 0, node
        counts[depth - 1] += units
        cost += units * rates[rank] * sizes[rank]
        free -= units * sizes[rank]
        for i in packing:
            room[i] -= units * columns[variables[rank], i]
        rank += 1
        if counts[depth - 1] == 0:
            depth -= 1
        elif depth > 2 and cost <= limit + 1e-12 * abs(rates[0]):
            length = try_bundle(model, costs, doubted, members[:depth], counts[:depth], log)
            if length:
                return length, node
    return 0, _NODES
