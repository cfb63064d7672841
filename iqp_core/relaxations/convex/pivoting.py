"""Minimise a convex objective over a box and the rows, by principal pivots.

Each variable pairs its value with its gradient, and each row its price with its excess. One of a
pair is an input, and the table gives the other. A pivot swaps the two. The table does not depend
on the box, so one serves a whole tree. Nothing is trusted of it.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats

# Rows give way by this much, and Q gains this ridge, so that no pivot is 0.
_SOFTNESS, _RIDGE = 1e-6, 1e-9
# An input is a variable's lower or upper bound, or 0: a row's price, or what a pivot put there.
AT_LOWER, AT_UPPER, PIVOTED = 0.0, 1.0, 2.0
_PIVOTS_PER_RENEWAL = 50


class PivotTable(NamedTuple):
    """outputs = inputs·table, where the last input is 1."""

    first: Floats
    table: Floats
    inputs: Floats
    outputs: Floats
    state: Floats
    age: Floats  # pivots since the table was renewed, and for the present box
    negligible: float


def new_tableau(knapsack: Knapsack) -> PivotTable:
    Q, c, A, b = knapsack[:4]
    m, n = A.shape
    diagonal = np.where(Q.diagonal() > 0, Q.diagonal(), Q.diagonal().max())
    first = np.zeros((n + m + 1, n + m))
    first[:n, :n], first[:n, n:], first[n:-1, :n], first[-1] = 2 * Q, A.T, A, np.append(c, -b)
    reach = (A * A / diagonal).sum(axis=1) + 1e-100
    first[np.diag_indices(n + m)] += np.append(_RIDGE * diagonal, -_SOFTNESS * reach)
    inputs, outputs, state = np.zeros((3, n + m))
    return PivotTable(
        first, first.copy(), inputs, outputs, state, np.zeros(2), 1e-12 * diagonal.min()
    )


@inner
def minimise(
    knapsack: Knapsack, tableau: PivotTable, lower: Floats, upper: Floats, most: float
) -> tuple[bool, int]:
    """Whether it has ended, which it may do short of the minimum, and the pivots made."""
    first, table, inputs, outputs, state, age, _ = tableau
    n, size = len(lower), len(state)
    if age[0] > _PIVOTS_PER_RENEWAL * size and age[1] == 0:
        age[0] = 0
        for k in range(size + 1):
            _set_to(table[k], first[k])
        for k in range(size):
            state[k] = AT_LOWER
    _set_to(outputs, table[size])
    for k in range(size):
        inputs[k] = 0.0
        if k < n and state[k] != PIVOTED:
            _set_input(tableau, k, upper[k] if state[k] == AT_UPPER else lower[k])
    pivots = 0
    while age[1] < 8 * size + 20:
        # Murty's rule, the first fault, is slower but cannot go round in circles.
        k = _worst_fault(knapsack, tableau, lower, upper, age[1] > 3 * size)
        if k < 0:
            break
        if pivots >= most:
            return False, pivots
        is_fixing = k < n and state[k] == PIVOTED
        is_high = is_fixing and outputs[k] > upper[k]
        state[k] = AT_UPPER if is_high else AT_LOWER if state[k] == PIVOTED else PIVOTED
        _pivot(tableau, k)
        _set_input(tableau, k, upper[k] if is_high else lower[k] if is_fixing else 0.0)
        pivots, age[0], age[1] = pivots + 1, age[0] + 1, age[1] + 1
    # A table that led nowhere may have drifted.
    age[0], age[1] = age[0] if age[1] < 8 * size + 20 else np.inf, 0
    return True, pivots


@inner
def read_solution(
    knapsack: Knapsack, tableau: PivotTable, lower: Floats, upper: Floats, x: Floats, prices: Floats
) -> None:
    """A point of the box and valid prices, whatever the table holds."""
    inputs, outputs, state = tableau.inputs, tableau.outputs, tableau.state
    for j in range(len(x)):
        value = outputs[j] if state[j] == PIVOTED else inputs[j]
        x[j] = min(value, upper[j]) if value > lower[j] else lower[j]
    for r in range(len(prices)):
        price = outputs[len(x) + r] if state[len(x) + r] == PIVOTED else 0.0
        prices[r] = price if (price > 0 or r >= knapsack.inequalities) and abs(price) < 1e150 else 0


@step
def _worst_fault(
    knapsack: Knapsack, tableau: PivotTable, lower: Floats, upper: Floats, takes_first: bool
) -> int:
    """The pair whose output is furthest out of its range, as the objective measures it; or −1."""
    n, chosen, worst = len(lower), -1, tableau.negligible
    for k in range(len(tableau.state)):
        output, state = tableau.outputs[k], tableau.state[k]
        if k >= n + knapsack.inequalities:
            fault = 0.0 if state == PIVOTED else abs(output)
        elif k >= n:
            fault = -output if state == PIVOTED else output
        elif state == PIVOTED:
            fault = max(lower[k] - output, output - upper[k])
        else:
            fault = 0.0 if lower[k] == upper[k] else output if state == AT_UPPER else -output
        if fault > 0 and fault * fault > worst * abs(tableau.table[k, k]):
            chosen, worst = k, fault * fault / abs(tableau.table[k, k])
            if takes_first:
                break
    return chosen


@inner
def _pivot(tableau: PivotTable, k: int) -> None:
    table = tableau.table
    own, inverse = table[k], 1 / table[k, k]
    for j in range(len(table)):
        if j != k:
            row, factor = table[j], table[j, k] * inverse
            for i in range(len(row)):
                row[i] -= factor * own[i]
            row[k] = -factor
    for i in range(len(own)):
        own[i] *= inverse
    own[k] = inverse
    tableau.inputs[k], tableau.outputs[k] = tableau.outputs[k], tableau.inputs[k]


@step
def _set_input(tableau: PivotTable, k: int, value: float) -> None:
    change, row, outputs = value - tableau.inputs[k], tableau.table[k], tableau.outputs
    tableau.inputs[k] = value
    for i in range(len(outputs) if change != 0 else 0):
        outputs[i] += change * row[i]


@step
def _set_to(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]
