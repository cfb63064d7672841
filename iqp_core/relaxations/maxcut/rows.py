"""A binary region's rows, and its side rows, in signs and by their entries."""

import numpy as np

from iqp_core.forms.region import Region
from iqp_core.forms.sparse_rows import SparseRows
from iqp_core.matrices import Entries
from iqp_core.problem import Floats, Integers

# Longer rows are rounded down to this many bits, so that cuts made of them stay exact.
_ROW_BITS = 30
# A row is multiplied by its opposite if it has at most so many entries, of so many bits.
_SHORT, _SHORT_BITS = 6, 12


class SignRows:
    """Row k is Σ entry·s_node ≥ 0, or = 0. Node 0, the apex, holds its constant and comes first.

    `opposites` has a column for each two short rows that limit one sum from both sides.
    """

    def __init__(self, region: Region, side: SparseRows) -> None:
        (i, j, a), high, is_equality, opposites = _in_free_variables(region, side)
        m, largest = len(high), np.abs(high)
        np.maximum.at(largest, i, np.abs(a))
        bits = np.frexp(largest)[1]
        if bits.max(initial=0) > _ROW_BITS:
            excess = np.maximum(bits - _ROW_BITS, 0)
            a, high = np.floor(np.ldexp(a, -excess[i])), np.floor(np.ldexp(high, -excess))
            is_equality = is_equality & (excess == 0)
        lengths = np.bincount(i, minlength=m) + 1
        self._starts = starts = np.append(0, np.cumsum(lengths))
        self._nodes, self._entries = np.zeros(starts[-1], np.int64), np.empty(starts[-1])
        places = np.arange(len(i)) + i + 1
        self._nodes[places], self._entries[places] = j + 1, -a
        self._entries[starts[:-1]] = 2 * high - np.bincount(i, a, m)
        self._lengths, self._width = lengths, len(region.free) + 1

        can_break = np.bincount(i, np.maximum(a, 0), m) > high
        self.equalities = np.flatnonzero(is_equality & ((lengths > 1) | (high != 0)))
        self.inequalities = np.flatnonzero(can_break & ~is_equality)
        is_short = can_break & (lengths <= _SHORT + 1) & (bits <= _SHORT_BITS)
        self.opposites = opposites[:, is_short[opposites].all(axis=0)]
        self.size = len(self._entries)

    def entries(self, rows: Integers) -> Entries:
        """For each entry of these rows: its row's position among them, its node and its value."""
        lengths = self._lengths[rows]
        k = np.repeat(np.arange(len(rows)), lengths)
        places = np.arange(len(k)) + (self._starts[rows] - np.cumsum(lengths) + lengths)[k]
        return k, self._nodes[places], self._entries[places]

    def dense(self, rows: Integers) -> Floats:
        (k, nodes, entries), matrix = self.entries(rows), np.zeros((len(rows), self._width))
        matrix[k, nodes] = entries
        return matrix

    def slacks(self, s: Floats) -> Floats:
        return np.add.reduceat(self._entries * s[self._nodes], self._starts[:-1])


def _in_free_variables(
    region: Region, side: SparseRows
) -> tuple[Entries, Floats, np.ndarray, Integers]:
    """Rows a'z ≤ high, in order. A side row with two sides gives two, which are opposites."""
    i, j = np.nonzero(region.A)
    if not len(side.low):
        return (i, j, region.A[i, j]), region.r, region.is_equality, np.zeros((2, 0), np.int64)
    k, columns, a = side.entries()
    used = np.bincount(k, a * region.box.lower[columns], len(side.low))
    place = np.full(len(region.box.lower), -1)
    place[region.free] = np.arange(len(region.free))
    k, columns, a = (part[place[columns] >= 0] for part in (k, place[columns], a))
    is_equality = side.low == side.high
    has_floor = (side.low > -np.inf) & ~is_equality
    first, second = len(region.r), len(region.r) + len(used)
    opposite, again = second + np.cumsum(has_floor) - 1, has_floor[k]
    terms = (
        np.concatenate((i, first + k, opposite[k[again]])),
        np.concatenate((j, columns, columns[again])),
        np.concatenate((region.A[i, j], a, -a[again])),
    )
    high = np.concatenate((region.r, side.high - used, (used - side.low)[has_floor]))
    kinds = np.concatenate((region.is_equality, is_equality, np.zeros(has_floor.sum(), bool)))
    return terms, high, kinds, np.array([first + np.flatnonzero(has_floor), opposite[has_floor]])
