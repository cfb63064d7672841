"""The argument of `companions.py` for a linear objective and one row of integers.

A table gives the best bundle for every weight. If x_k ≥ 1, then x_j < t as soon as some bundle
strictly beats one k with t units of j. If all that may then accompany k cannot fill the row, one
more unit of a profitable variable fits, and so no optimum uses k. A pass costs O(n²) table lookups.
"""

from collections.abc import Iterator

import numpy as np

from iqp_core.compiled.decorators import inner, integer, kernel
from iqp_core.forms.inequalities import HOLDS, LARGEST, ROUNDING, SLICE, Canonical
from iqp_core.problem import Floats, Integers
from iqp_core.rules.candidates import is_removable
from iqp_core.rules.exchange.value_ranges import shared_log
from iqp_core.rules.paper.bundle_table import Table, build_table, integer_weights
from iqp_core.rules.paper.theorem import MAX_MEMBERS
from iqp_core.rules.state import State
from iqp_core.rules.witness import AT_LEAST, BARE_WITHIN, CHANGE, MOVE, Step, record

_WORK_LIMIT = 5e8
# Counting each entry of a witness as this much work also limits the certificate's size.
_WORK_PER_ENTRY = 300


def propose(state: State) -> Iterator[Step]:
    model, weights = state.model, integer_weights(state.model)
    if weights is None or not state.is_bounded or (model.lower != 0).any():
        return
    if not (np.array_equal(weights, model.A[0]) and model.b[0] < LARGEST) or model.Q.any():
        return
    size = int(min(model.b[0], 4 * weights.max()))
    table = build_table(state, "knapsack", _WORK_LIMIT, weights, model.c.copy(), size)
    log, k = shared_log(state), 0
    while k < len(weights) and state.may_work("knapsack", _WORK_LIMIT):
        k, length, work = _scan(model, table, k, log)
        state.work["knapsack"] += work + _WORK_PER_ENTRY * length
        if length:
            yield Step("knapsack", k, 0, log[:length].copy(), state.origin)
            k += 1


@kernel
def _scan(model: Canonical, table: Table, first: int, log: Floats) -> tuple[int, int, int]:
    weights, c, upper, n = table.weights, model.c, model.upper, len(model.c)
    limits, members = np.empty(n), np.empty(MAX_MEMBERS, np.int64)
    changes, work = np.empty(MAX_MEMBERS), 0
    for k in range(first, n):
        if work > SLICE:
            return k, 0, work
        if not is_removable(model, k):
            continue
        filler, room = -1, model.b[0] - weights[k] * upper[k]
        for j in range(n):
            if j == k or upper[j] == 0:
                continue
            if c[j] < 0 and model.cap[j] == np.inf:
                filler = j if filler < 0 or weights[j] < weights[filler] else filler
            limits[j], t = upper[j], 1
            while t <= limits[j] and weights[j] and weights[k] + t * weights[j] < len(table.best):
                gain = c[k] + t * c[j] - table.best[weights[k] + t * weights[j]]
                if gain > 100 * ROUNDING * (abs(c[k]) + t * abs(c[j])):
                    limits[j] = t - 1
                t += 1
            room, work = room - weights[j] * limits[j], work + 4 * t
        if filler < 0 or room < weights[filler]:
            continue
        length, room = integer(0), room - weights[filler]
        for j in range(n):
            if j == k or upper[j] == 0:
                continue
            # A limit is left out of the proof if the row has room without it.
            if weights[j] * (upper[j] - limits[j]) <= room:
                room -= weights[j] * (upper[j] - limits[j])
                continue
            members[0], changes[0], members[1], changes[1] = k, -1, j, -limits[j] - 1
            length = _write_limit(c, table, members, changes, log, length)
            if length < 0:
                break
        if length >= 0:
            length = record(log, record(log, length, AT_LEAST, HOLDS, 1.0), MOVE, 0, 1.0)
            return k, record(log, length, CHANGE, filler, 1.0), work
    return n, 0, work


@inner
def _write_limit(
    c: Floats, table: Table, members: Integers, changes: Floats, log: Floats, length: int
) -> int:
    """Swap the two members taken for the table's bundle. Returns the log's length, or −1."""
    j, taken, size = members[1], -changes[1], 2
    w = table.weights[members[0]] + int(taken) * table.weights[j]
    while table.last[w] >= 0:
        place = 0
        while place < size and members[place] != table.last[w]:
            place += 1
        if place == MAX_MEMBERS:
            return -1
        if place == size:
            members[size], changes[size], size = table.last[w], 0.0, size + 1
        changes[place] += 1
        w -= table.weights[table.last[w]]
    change, change_size = 0.0, 0.0
    for p in range(size):
        change += changes[p] * c[members[p]]
        change_size += abs(changes[p] * c[members[p]])
    if not change < -ROUNDING * change_size or length + size + 5 > len(log):
        return -1
    length = record(log, record(log, length, BARE_WITHIN, j, taken), MOVE, 0, 1.0)
    for p in range(size):
        if changes[p] != 0:
            length = record(log, length, CHANGE, members[p], changes[p])
    return length
