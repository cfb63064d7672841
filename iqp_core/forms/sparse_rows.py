"""Rows of any sign, stored by their entries."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import plain_kernel, step
from iqp_core.matrices import Entries, entries
from iqp_core.problem import Floats, Problem


class Compressed(NamedTuple):
    """Line k is at starts[k]:starts[k + 1]. Unsigned indices spare the test for negative ones."""

    starts: NDArray[np.uint32]
    indices: NDArray[np.uint32]
    values: Floats


class SparseRows(NamedTuple):
    """low ≤ Ay ≤ high, where `low` may be −∞."""

    by_row: Compressed
    by_column: Compressed
    low: Floats
    high: Floats

    def entries(self) -> Entries:
        starts, columns, values = self.by_row
        return np.repeat(np.arange(len(self.low)), np.diff(starts)), columns.astype(int), values

    def holds_up(self) -> NDArray[np.bool_]:
        """Marks the variables that can break a row by falling."""
        i, j, a = self.entries()
        marks = np.zeros(len(self.by_column.starts) - 1, dtype=bool)
        marks[j[(a < 0) | (self.low[i] > -np.inf)]] = True
        return marks


def compressed(lines: np.ndarray, indices: np.ndarray, values: Floats, count: int) -> Compressed:
    order = np.argsort(lines, kind="stable")
    starts = np.searchsorted(lines[order], np.arange(count + 1))
    return Compressed(starts.astype(np.uint32), indices[order].astype(np.uint32), values[order])


def sparse_rows(terms: Entries, low: Floats, high: Floats, n: int) -> SparseRows:
    i, j, a = terms
    return SparseRows(compressed(i, j, a, len(low)), compressed(j, i, a, n), low + 0.0, high + 0.0)


def no_rows(n: int) -> SparseRows:
    none, indices = np.zeros(0), np.zeros(0, np.uint32)
    by_row, by_column = (Compressed(np.zeros(k + 1, np.uint32), indices, none) for k in (0, n))
    return SparseRows(by_row, by_column, none, none)


def all_rows(problem: Problem) -> tuple[Entries, Floats, Floats]:
    """The inequalities and then the equalities, with their low and high sides."""
    (i, j, a), (k, columns, values) = map(entries, problem.matrices[1:])
    terms = np.append(i, k + len(problem.b_ub)), np.append(j, columns), np.append(a, values)
    low = np.append(np.full(len(problem.b_ub), -np.inf), problem.b_eq)
    return terms, low, np.append(problem.b_ub, problem.b_eq)


@plain_kernel
def meets(rows: SparseRows, y: Floats) -> bool:
    for row in range(len(rows.low)):
        activity = 0.0
        for p in places(rows.by_row, row):
            activity += rows.by_row.values[p] * y[rows.by_row.indices[p]]
        if not rows.low[row] <= activity <= rows.high[row]:
            return False
    return True


@step
def places(matrix: Compressed, line: int) -> range:
    return range(matrix.starts[line], matrix.starts[line + 1])
