"""A small dense dual simplex that takes its rows one at a time.

It maximises over variables in [0, width]. It only guides the search: what it finds is checked
afterwards, so its tolerances cannot make a step wrong.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.problem import Floats, Integers

_TOLERANCE = 1e-9


class Tableau(NamedTuple):
    """Columns are the variables, then one slack for each row. rows·values stays constant."""

    rows: Floats
    gains: Floats  # reduced costs; minus a slack's gain is its row's multiplier
    values: Floats
    widths: Floats
    basis: Integers
    candidates: Integers
    ratios: Floats


@step
def new_tableau(variables: int, max_rows: int) -> Tableau:
    size = variables + max_rows
    return Tableau(
        np.empty((max_rows, size)),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(max_rows, np.int64),
        np.empty(size, np.int64),
        np.empty(size),
    )


@step
def pivot_work(pivots: int, variables: int, rows: int) -> int:
    """A pivot updates each row, and its ratio test costs about as much as 16 more."""
    return pivots * (variables + rows) * (rows + 16)


@inner
def start(tableau: Tableau, gains: Floats) -> None:
    """The optimum with no rows. Variables lie in [0, 1], but for the last, which is in [0, ∞)."""
    for j in range(len(gains)):
        tableau.gains[j], tableau.widths[j], tableau.values[j] = gains[j], 1.0, gains[j] > 0
    tableau.widths[len(gains) - 1] = np.inf


@inner
def add_row(tableau: Tableau, count: int, row: Floats, right: float) -> int:
    """Add row·values ≤ right to the `count` rows there are, and pivot until all of them hold.

    Returns the number of pivots, or −1 if that fails.
    """
    rows, values, widths, basis = tableau.rows, tableau.values, tableau.widths, tableau.basis
    slack = len(row) + count
    size = slack + 1
    for j in range(len(row)):
        rows[count, j] = row[j]
        right -= row[j] * values[j]
    for r in range(count):
        rows[count, len(row) + r] = rows[r, slack] = 0.0
    rows[count, slack], values[slack], basis[count] = 1.0, right, slack
    tableau.gains[slack], widths[slack] = 0.0, np.inf
    for r in range(count):
        _subtract(rows[count, :size], rows[count, basis[r]], rows[r])
    count += 1
    # More pivots than this mean that it is going round in a circle.
    for pivots in range(20 + 4 * count):
        r, worst = -1, _TOLERANCE
        for i in range(count):
            violation = max(-values[basis[i]], values[basis[i]] - widths[basis[i]])
            if violation > worst:
                r, worst = i, violation
        if r < 0:
            return pivots
        leaving, pivot_row = basis[r], rows[r, :size]
        target = 0.0 if values[leaving] < 0 else widths[leaving]
        entering = _choose_entering(tableau, count, pivot_row, leaving, worst)
        if entering < 0:
            return -1
        _shift(rows, values, basis, count, entering, (values[leaving] - target) / rows[r, entering])
        values[leaving], basis[r] = target, entering
        scale = 1 / pivot_row[entering]
        for j in range(size):
            pivot_row[j] *= scale
        pivot_row[entering] = 1.0
        for i in range(count):
            if i != r:
                _subtract(rows[i, :size], rows[i, entering], pivot_row)
        _subtract(tableau.gains[:size], tableau.gains[entering], pivot_row)
    return -1


@inner
def _subtract(target: Floats, factor: float, source: Floats) -> None:
    if factor != 0:
        for j in range(len(target)):
            target[j] -= factor * source[j]


@step
def _shift(rows: Floats, values: Floats, basis: Integers, count: int, j: int, by: float) -> None:
    values[j] += by
    for i in range(count):
        values[basis[i]] -= by * rows[i, j]


@inner
def _choose_entering(tableau: Tableau, count: int, row: Floats, leaving: int, need: float) -> int:
    """The long-step ratio test, as a weighted median: cheaper columns flip to their other bound."""
    rows, values, widths, basis = tableau.rows, tableau.values, tableau.widths, tableau.basis
    candidates, ratios, left = tableau.candidates, tableau.ratios, 0
    sign = 1.0 if values[leaving] < 0 else -1.0
    for j in range(len(row)):
        help_per_unit = sign * row[j] * (1.0 if values[j] > 0 else -1.0)
        candidates[left] = j
        left += (help_per_unit > _TOLERANCE) & (j != leaving)
    for p in range(left):
        ratios[candidates[p]] = abs(tableau.gains[candidates[p]] / row[candidates[p]])
    while left:
        middle, below = ratios[candidates[left // 2]], 0.0
        for p in range(left):
            j = candidates[p]
            below += abs(row[j]) * widths[j] if ratios[j] < middle else 0.0
        kept = 0
        if below >= need:
            for p in range(left):
                candidates[kept] = candidates[p]
                kept += ratios[candidates[p]] < middle
        else:
            need -= below
            entering = -1
            for p in range(left):
                j = candidates[p]
                if ratios[j] > middle:
                    candidates[kept] = j
                    kept += 1
                elif ratios[j] != middle or (entering < 0 and abs(row[j]) * widths[j] < need):
                    need -= abs(row[j]) * widths[j] if ratios[j] == middle else 0.0
                    _shift(rows, values, basis, count, j, -1.0 if values[j] > 0 else 1.0)
                elif entering < 0:
                    entering = j
            if entering >= 0:
                return entering
        left = kept
    return -1
