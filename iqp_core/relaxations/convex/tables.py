"""A stack of pivot tables, one for each open node of a depth-first search while memory lasts.

Each variable pairs its value with its gradient, and each row its price with its excess. One of a
pair is an input, and a table gives the other. It leaves out the variables that are fixed for all
its nodes, and otherwise does not depend on the box, so nodes can share one.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats, Integers

# Rows give way by this much, and Q gains this ridge, so that no pivot is 0.
_SOFTNESS, _RIDGE = 1e-6, 1e-9
# An input is a variable's lower or upper bound, or 0: a row's price, or what a pivot put there.
AT_LOWER, AT_UPPER, PIVOTED = 0.0, 1.0, 2.0
_MOST_ENTRIES, _MOST_TABLES = 2e7, 400


class Tables(NamedTuple):
    """In table t, outputs = inputs·lines, where one more input, the last, is 1."""

    entries: Floats
    starts: Integers
    sizes: Integers
    members: Integers  # [t]: its variables, and then n + r for each row r
    state: Floats
    age: Floats  # [t]: pivots since it was built, and for the present box
    inputs: Floats
    outputs: Floats
    # The diagonal and the last line of the table of the whole problem, before any pivot.
    diagonal: Floats
    last_line: Floats
    negligible: float


def new_tables(knapsack: Knapsack, spare: Floats) -> Tables:
    """On a binary variable σ·x² is σ·x, so it moves to the costs. A negative σ does everywhere."""
    Q, c, A, b, u = knapsack[:5]
    size = len(c) + len(b)
    scales = np.where(Q.diagonal() > 0, Q.diagonal(), Q.diagonal().max())
    moved = np.where(u == 1, spare, np.minimum(spare, 0))
    reach = (A * A / scales).sum(axis=1) + 1e-100
    diagonal = np.append(2 * (Q.diagonal() - moved) + _RIDGE * scales, -_SOFTNESS * reach)
    each = size * (size + 1)
    entries = np.empty(int(max(min(each * _MOST_TABLES, _MOST_ENTRIES), each)))
    starts, sizes = np.zeros((2, _MOST_TABLES), np.int64)
    members, state = np.zeros((_MOST_TABLES, size), np.int64), np.zeros((_MOST_TABLES, size))
    age = np.zeros((_MOST_TABLES, 2))
    sizes[0], members[0], age[0, 0] = size, np.arange(size), np.inf
    whole = diagonal, np.append(c + moved * u, -b), 1e-12 * scales.min()
    return Tables._make((entries, starts, sizes, members, state, age, *np.zeros((2, size)), *whole))


@step
def line(tables: Tables, t: int, k: int) -> Floats:
    start = tables.starts[t] + k * tables.sizes[t]
    return tables.entries[start : start + tables.sizes[t]]


@inner
def build(knapsack: Knapsack, tables: Tables, t: int, lower: Floats, fixed: Floats) -> None:
    """Anew, with no pivot made. `fixed` is space for the values of the variables left out."""
    n, size, members = len(lower), tables.sizes[t], tables.members[t]
    f = size - len(knapsack.b)
    for j in range(n):
        fixed[j] = lower[j]
    for k in range(f):
        fixed[members[k]] = 0.0
    for k in range(size):
        own, j = line(tables, t, k), members[k]
        for i in range(f):
            own[i] = 2 * knapsack.Q[j, members[i]] if k < f else knapsack.A[j - n, members[i]]
        for i in range(f, size):
            own[i] = knapsack.A[i - f, j] if k < f else 0.0
        own[k], tables.state[t, k], constant = tables.diagonal[j], AT_LOWER, tables.last_line[j]
        for i in range(n):
            constant += fixed[i] * (2 * knapsack.Q[j, i] if k < f else knapsack.A[j - n, i])
        line(tables, t, size)[k] = constant
    tables.age[t, 0] = 0


@inner
def compact(tables: Tables, t: int, lower: Floats, upper: Floats, kept: Integers) -> None:
    """Leave out the inputs that the box fixes."""
    size, members, state, count = tables.sizes[t], tables.members[t], tables.state[t], 0
    last = line(tables, t, size)
    for k in range(size):
        j = members[k]
        if j >= len(lower) or lower[j] < upper[j] or state[k] == PIVOTED:
            kept[count], members[count], state[count], count = k, j, state[k], count + 1
        elif lower[j]:
            own = line(tables, t, k)
            for i in range(size):
                last[i] += lower[j] * own[i]
    for k in range(count + 1 if count < size else 0):
        source = line(tables, t, kept[k] if k < count else size)
        target = tables.entries[tables.starts[t] + k * count :]
        for i in range(count):
            target[i] = source[np.uint64(kept[i])]
    tables.sizes[t] = count


@inner
def duplicate(tables: Tables, t: int) -> int:
    """Returns the place of the copy, or t if there is no room for one."""
    size, length = tables.sizes[t], tables.sizes[t] * (tables.sizes[t] + 1)
    start = tables.starts[t] + length
    if t + 1 == len(tables.sizes) or start + length > len(tables.entries):
        return t
    source, target = tables.entries[start - length : start], tables.entries[start:]
    for i in range(length):
        target[i] = source[i]
    for k in range(size):
        tables.members[t + 1, k], tables.state[t + 1, k] = tables.members[t, k], tables.state[t, k]
    tables.starts[t + 1], tables.sizes[t + 1] = start, size
    tables.age[t + 1, 0], tables.age[t + 1, 1] = tables.age[t, 0], 0
    return t + 1
