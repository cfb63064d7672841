"""Bundles for problems with a single row of integers, by dynamic programming.

`best[w]` is the least Σ l_s·S_s of a bundle weighing at most w. On a linear objective this finds
every bundle that passes the test of `theorem.py`. The table costs O(largest weight) for each
variable that improves it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import kernel
from iqp_core.forms.inequalities import ROUNDING, SLICE, Canonical
from iqp_core.problem import Floats, Integers
from iqp_core.rules.candidates import is_removable
from iqp_core.rules.paper.theorem import MAX_MEMBERS, Costs, current_costs, run_scan, try_bundle
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step

_MAX_WEIGHT = 1_000_000


class Table(NamedTuple):
    weights: Integers
    best: Floats
    last: Integers  # a member of the best bundle for each weight, or −1


def integer_weights(model: Canonical) -> Integers | None:
    """The only row, if it is of integers, with 0 for entries that a table cannot hold."""
    if len(model.b) != 1 or model.row_rounding[0]:
        return None
    return np.where((model.A[0] > 0) & (model.A[0] <= _MAX_WEIGHT), model.A[0], 0).astype(np.int64)


def build_table(
    state: State, rule: str, work_limit: float, weights: Integers, costs: Floats, size: int
) -> Table:
    table, done = Table(weights, np.zeros(size + 1), np.full(size + 1, -1, dtype=np.int64)), 0
    is_useful = (weights > 0) & (weights <= size) & (costs < 0) & (state.model.cap == np.inf)
    order = np.lexsort((costs, weights))
    order = order[is_useful[order]]
    state.work[rule] = state.work.get(rule, 0) + size
    while done < len(order) and state.may_work(rule, work_limit):
        done, work = _fill(order, done, costs, table)
        state.work[rule] += work
    return table


def propose_from_table(state: State, rule: str, work_limit: float) -> Iterator[Step]:
    weights = integer_weights(state.model)
    if weights is None:
        return
    costs = current_costs(state).high
    table = build_table(state, rule, work_limit, weights, costs, int(weights.max()))

    yield from run_scan(state, rule, _scan, work_limit, table)


@kernel
def _fill(order: Integers, first: int, costs: Floats, table: Table) -> tuple[int, int]:
    """Add variables, lightest first."""
    (weights, best, last), work = table, 0
    for position in range(first, len(order)):
        if work > SLICE:
            return position, work
        s = order[position]
        if costs[s] < best[weights[s]]:
            work += len(best) - weights[s]
            for w in range(weights[s], len(best)):
                if best[w - weights[s]] + costs[s] < best[w]:
                    best[w], last[w] = best[w - weights[s]] + costs[s], s
    return len(order), work


@kernel
def _scan(
    model: Canonical,
    costs: Costs,
    first: int,
    doubted: int,
    log: Floats,
    table: Table,
) -> tuple[int, int, int]:
    weights, best, last = table
    members, counts = np.empty(MAX_MEMBERS, np.int64), np.empty(MAX_MEMBERS)
    for k in range(first, len(model.c)):
        limit = costs.low[k] + ROUNDING * costs.low_size[k]
        if not is_removable(model, k) or best[weights[k]] > limit:
            continue
        w, size, members[0], counts[0] = weights[k], 1, k, -1
        while last[w] >= 0 and last[w] != k and model.cap[last[w]] == np.inf:
            place = 1
            while place < size and members[place] != last[w]:
                place += 1
            if place == size:
                if size == MAX_MEMBERS:
                    break
                members[size], counts[size] = last[w], 0
                size += 1
            counts[place] += 1
            w -= weights[last[w]]
        if size > 2:
            length = try_bundle(model, costs, doubted, members[:size], counts[:size], log)
            if length:
                return k, length, 0
    return len(model.c), 0, 0
