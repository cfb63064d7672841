"""Wedelin's Lagrangian heuristic, for set partitioning rows, where repairs go round in circles.

Each broken row in turn picks its cheapest variable, and sets its price midway between the two
cheapest. It also pushes the winner and the losers apart, ever harder, until all rows agree.
"""

import math
from collections.abc import Generator as Steps

import numpy as np

from iqp_core.compiled.decorators import plain_kernel, step
from iqp_core.compiled.random_numbers import Generator, uniform
from iqp_core.forms.sparse_rows import Compressed, places
from iqp_core.heuristics.chains import Landscape
from iqp_core.problem import Floats, Integers

# A row keeps this share of its earlier pushes. A run is given up once they are so hard.
_MEMORY, _HARDEST, _MOST_PASSES = 0.3, 0.4, 4_000


def partitioning_rows(land: Landscape) -> Integers:
    """Those in which exactly one binary variable is 1."""
    rows, is_binary = land.rows, (land.lower == 0) & (land.upper == 1)
    (starts, columns, values), count = rows.by_row, len(rows.low)
    row_of = np.repeat(np.arange(count), np.diff(starts).astype(np.int64))
    is_free = land.upper[columns] > land.lower[columns]
    is_odd = np.where(is_free, (values != 1) | ~is_binary[columns], land.lower[columns] != 0)
    is_plain = (np.bincount(row_of, is_odd, count) == 0) & (np.bincount(row_of, is_free, count) > 1)
    return np.flatnonzero(is_plain & (rows.low == 1) & (rows.high == 1))


def partition(
    land: Landscape, rows: Integers, costs: Floats, random: Generator
) -> Steps[float, None, Floats | None]:
    """One run with random settings, which yields its work. Its point may break other rows."""
    x, pushes = np.clip(0.0, land.lower, land.upper), np.zeros(len(land.rows.by_row.values))
    reduced = np.where(land.upper > land.lower, costs / (np.abs(costs).max() + 1e-100), math.inf)
    growth, least_push = 5e-4 * 4 ** uniform(random), 1e-3 * 10 ** uniform(random)
    broken, count, hardness = rows.copy(), len(rows), 0.0
    for _ in range(_MOST_PASSES):
        state = reduced, pushes, x, random
        count, work = _pass(land.rows.by_row, rows, broken, count, *state, hardness, least_push)
        yield work
        if not count:
            return x
        if (hardness := hardness + growth * count / len(rows)) > _HARDEST:
            break
    return None


@plain_kernel
def _pass(
    matrix: Compressed,
    rows: Integers,
    broken: Integers,
    count: int,
    reduced: Floats,
    pushes: Floats,
    x: Floats,
    random: Generator,
    hardness: float,
    least_push: float,
) -> tuple[int, float]:
    """Over the first `count` of `broken`. Returns how many are broken now, and the work."""
    used = 0.0
    for left in range(count, 0, -1):
        place = int(uniform(random) * left)
        row, broken[place] = broken[place], broken[left - 1]
        _price(matrix, row, reduced, pushes, x, hardness / (1 - hardness), least_push)
        used += 3 * len(places(matrix, row))
    count = 0
    for row in rows:
        activity = 0.0
        for p in places(matrix, row):
            activity += x[matrix.indices[p]]
        broken[count] = row
        count += activity != 1
    return count, used + 0.5 * len(pushes)


@step
def _price(
    matrix: Compressed,
    row: int,
    reduced: Floats,
    pushes: Floats,
    x: Floats,
    spread: float,
    least_push: float,
) -> None:
    least, second, winner = math.inf, math.inf, matrix.starts[row]
    for p in places(matrix, row):
        j = matrix.indices[p]
        reduced[j] += (1 - _MEMORY) * pushes[p]
        if reduced[j] < least:
            least, second, winner = reduced[j], least, p
        else:
            second = min(second, reduced[j])
    push = spread * (second - least) + least_push
    for p in places(matrix, row):
        j, change = matrix.indices[p], push if p == winner else -push
        pushes[p] = _MEMORY * pushes[p] + change
        reduced[j] -= (least + second) / 2 + change
        x[j] = p == winner
