"""Minimise a convex objective over a box and the rows, by principal pivots in one of the `tables`.

A pivot swaps an input with its output. Nothing is trusted of the result.
"""

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats
from iqp_core.relaxations.convex.tables import AT_LOWER, AT_UPPER, PIVOTED, Tables, build, line

_PIVOTS_PER_RENEWAL = 50


@inner
def minimise(
    knapsack: Knapsack, tables: Tables, t: int, box: Floats, space: Floats, most: float
) -> tuple[bool, int]:
    """Whether it has ended, which it may do short of the minimum, and the pivots made."""
    inputs, outputs, state, age = tables.inputs, tables.outputs, tables.state[t], tables.age[t]
    size, members, lower, upper = tables.sizes[t], tables.members[t], box[0], box[1]
    f, pivots = size - len(knapsack.b), 0
    if age[0] > _PIVOTS_PER_RENEWAL * len(inputs) and age[1] == 0:
        build(knapsack, tables, t, lower, space)
    last = line(tables, t, size)
    for k in range(size):
        inputs[k], outputs[k] = 0.0, last[k]
    for k in range(f):
        if state[k] != PIVOTED:
            _set_input(tables, t, k, box[int(state[k]), members[k]])
    while age[1] < 8 * size + 20:
        # Murty's rule, the first fault, is slower but cannot go round in circles.
        is_careful = age[1] > 4 * size
        k = _worst_fault(knapsack, tables, t, box, is_careful)
        if k < 0:
            break
        if pivots >= most:
            return False, pivots
        made, end, value = 1, AT_LOWER if state[k] == PIVOTED else PIVOTED, 0.0
        if k < f and state[k] == PIVOTED:
            end = AT_UPPER if outputs[k] > upper[members[k]] else AT_LOWER
            value = box[int(end), members[k]]
            while not is_careful and _frees_another(tables, t, f, box, k, value):
                made += 1
        state[k] = end
        _pivot(tables, t, k, value)
        pivots, age[0], age[1] = pivots + made, age[0] + made, age[1] + made
    # A table that led nowhere may have drifted.
    age[0], age[1] = age[0] if age[1] < 8 * size + 20 else np.inf, 0
    return True, pivots


@inner
def read_solution(
    knapsack: Knapsack, tables: Tables, t: int, box: Floats, x: Floats, prices: Floats
) -> None:
    """A point of the box and valid prices, whatever the table holds."""
    outputs, state, f = tables.outputs, tables.state[t], tables.sizes[t] - len(prices)
    for j in range(len(x)):
        x[j] = box[0, j]
    for k in range(f):
        j, value = tables.members[t, k], outputs[k] if state[k] == PIVOTED else tables.inputs[k]
        x[j] = min(value, box[1, j]) if value > x[j] else x[j]
    for r in range(len(prices)):
        price = outputs[f + r] if state[f + r] == PIVOTED else 0.0
        prices[r] = price if (price > 0 or r >= knapsack.inequalities) and abs(price) < 1e150 else 0


@step
def _worst_fault(knapsack: Knapsack, tables: Tables, t: int, box: Floats, takes_first: bool) -> int:
    """The pair whose output is furthest out of its range, as the objective measures it; or −1."""
    f, chosen, worst = tables.sizes[t] - len(knapsack.b), -1, tables.negligible
    for k in range(tables.sizes[t]):
        output, state, j = tables.outputs[k], tables.state[t, k], tables.members[t, k]
        if k >= f + knapsack.inequalities:
            fault = 0.0 if state == PIVOTED else abs(output)
        elif k >= f:
            fault = -output if state == PIVOTED else output
        elif state == PIVOTED:
            fault = max(box[0, j] - output, output - box[1, j])
        else:
            fault = 0.0 if box[0, j] == box[1, j] else output if state == AT_UPPER else -output
        response = abs(tables.entries[tables.starts[t] + k * (tables.sizes[t] + 1)])
        if fault > 0 and fault * fault > worst * response:
            chosen, worst = k, fault * fault / response
            if takes_first:
                break
    return chosen


@inner
def _frees_another(tables: Tables, t: int, f: int, box: Floats, k: int, goal: float) -> bool:
    """Push variable k toward its goal, up to where another's gradient turns, and pivot that one.

    This is Goldfarb and Idnani's ratio test. Without it, a singular Q sends the pivots in circles.
    """
    own, outputs, state = line(tables, t, k), tables.outputs, tables.state[t]
    push, share, freed = (goal - outputs[k]) / own[k], 1.0, -1
    for i in range(f):
        sign, j = 1 - 2 * state[i], tables.members[t, i]
        room, loss = sign * outputs[i], -sign * push * own[i]
        if 0 <= room < share * loss and state[i] != PIVOTED and box[0, j] < box[1, j]:
            share, freed = room / loss, i
    if freed >= 0:
        _set_input(tables, t, k, tables.inputs[k] + share * push)
        state[freed] = PIVOTED
        _pivot(tables, t, freed, 0.0)
    return freed >= 0


@inner
def _pivot(tables: Tables, t: int, k: int, new_input: float) -> None:
    own = line(tables, t, k)
    inverse = 1 / own[k]
    for j in range(len(own) + 1):
        if j != k:
            row = line(tables, t, j)
            factor = row[k] * inverse
            for i in range(len(row)):
                row[i] -= factor * own[i]
            row[k] = -factor
    for i in range(len(own)):
        own[i] *= inverse
    own[k] = inverse
    tables.inputs[k], tables.outputs[k] = tables.outputs[k], tables.inputs[k]
    _set_input(tables, t, k, new_input)


@inner
def _set_input(tables: Tables, t: int, k: int, value: float) -> None:
    change, row, outputs = value - tables.inputs[k], line(tables, t, k), tables.outputs
    tables.inputs[k] = value
    for i in range(len(row) if change != 0 else 0):
        outputs[i] += change * row[i]
