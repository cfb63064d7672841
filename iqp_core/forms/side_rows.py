"""The rows that a `Knapsack` leaves out: those with a negative entry, and many short ones."""

from typing import NamedTuple

import numpy as np

from iqp_core.exact import integer_row
from iqp_core.forms.implied_bounds import implied_bounds
from iqp_core.forms.scope import LARGEST_COUNT, obstacle
from iqp_core.forms.sparse_rows import SparseRows, all_rows, no_rows, sparse_rows
from iqp_core.matrices import MAX_DENSE, Entries, values_of
from iqp_core.problem import Floats, Integers, Problem

# Rows with under this share of the variables are short. So many of them, and no fewer than that
# share, cost a node more as dense rows than their prices gain.
_SHORT, _MANY = 0.1, 100
_MOST_ENTRIES, _WIDEST = 5e6, 2.0**40


class SplitRows(NamedTuple):
    """`packing` is the problem without the side rows, but with the bounds that they imply."""

    packing: Problem
    terms: Entries
    low: Floats
    high: Floats

    @classmethod
    def of(cls, problem: Problem) -> "SplitRows":
        _, A_ub, A_eq = problem.matrices
        m = len(problem.b_ub)
        is_signed = min(values_of(A).min(initial=0) for A in (A_ub, A_eq)) < 0
        if is_signed or m + len(problem.b_eq) >= _MANY:
            (i, j, a), low, high = all_rows(problem)
            is_side = np.bincount(i, minlength=len(low)) <= _SHORT * problem.n
            is_side &= is_side.sum() >= max(_MANY, problem.n * _SHORT)
            is_side[i[a < 0]] = True
            if is_side.any():
                ub, eq = np.flatnonzero(~is_side[:m]), np.flatnonzero(~is_side[m:])
                lower, upper = implied_bounds(problem)
                rows = {"A_ub": A_ub[ub], "b_ub": high[ub], "A_eq": A_eq[eq], "b_eq": high[m + eq]}
                packing = problem._with(**rows, lower=lower, upper=upper)
                return cls(packing, *_selected((i, j, a), low, high, is_side))
        return cls.unsplit(problem)

    @classmethod
    def unsplit(cls, problem: Problem) -> "SplitRows":
        none = np.zeros(0, np.int64)
        return cls(problem, (none, none, np.zeros(0)), np.zeros(0), np.zeros(0))

    def obstacle(self) -> str | None:
        """Why the native solver cannot take the problem, or None if it can."""
        packing, (i, j, _) = self.packing, self.terms
        if not len(i) or packing.n > MAX_DENSE:
            return obstacle(packing)
        if len(i) > _MOST_ENTRIES:
            return f"it takes up to {_MOST_ENTRIES:,.0f} entries in signed or short rows"
        if (packing.lower > packing.upper).any():
            return None
        if not np.bincount(i, (packing.upper - packing.lower)[j]).max() < _WIDEST:
            return "a variable in a row with a negative coefficient has no bound, or one past 2^40"
        if reason := obstacle(packing):
            return reason
        is_equality = self.low == self.high
        equalities = SplitRows(packing, *_selected(self.terms, self.low, self.high, is_equality))
        if not equalities.in_integers()[1]:
            return "an equality row does not scale to integers below 2^51"
        return None

    def in_integers(self) -> tuple["SplitRows", bool]:
        """The rows in y = x − lower with coprime integers, and whether none had to be relaxed."""
        (i, j, a), low, high = self.terms, self.low.copy(), self.high.copy()
        lower, widths = self.packing.lower[j], (self.packing.upper - self.packing.lower)[j]
        a, m, is_exact = a.copy(), len(low), True
        sizes = np.bincount(i, np.abs(a) * (np.abs(lower) + widths + 1), m) + np.abs(high)
        is_plain = (np.bincount(i, a % 1 != 0, m) == 0) & (high % 1 == 0) & (sizes < 1e14)
        shifts, starts = np.bincount(i, a * lower, m) * is_plain, i.searchsorted(np.arange(m + 1))
        for k in np.flatnonzero(~is_plain):
            part = slice(starts[k], starts[k + 1])
            row, least, most = integer_row(a[part], high[k])
            shift = sum(e * int(start) for e, start in zip(row, lower[part], strict=True))
            size = sum(abs(e) * int(width + 1) for e, width in zip(row, widths[part], strict=True))
            # Since y ≥ 0, rounding the entries down loses no point.
            bits = max(0, size.bit_length() - LARGEST_COUNT.bit_length() + 3)
            ends = (min(max(end - shift, -size - 1), size + 1) >> bits for end in (least, most))
            a[part], (least, high[k]) = [e >> bits for e in row], ends
            low[k], is_exact = least if low[k] > -np.inf else low[k], is_exact and not bits
        divisors = np.zeros(m, np.int64)
        np.gcd.at(divisors, i, a.astype(np.int64))
        divisors = np.maximum(divisors, 1)
        sides = np.ceil((low - shifts) / divisors), np.floor((high - shifts) / divisors)
        return SplitRows(self.packing, (i, j, a / divisors[i]), *sides), is_exact

    def over(self, columns: Integers, u: Floats) -> SparseRows | None:
        """Integer rows on these variables, the others being 0. None if one cannot hold.

        Those that cannot be broken go, and opposite ones become one with two sides.
        """
        if not len(self.low):
            return no_rows(len(columns))
        (i, j, a), m, place = self.terms, len(self.low), np.full(self.packing.n, -1)
        place[columns] = np.arange(len(columns))
        i, j, a = (part[(place[j] >= 0) & (a != 0)] for part in (i, place[j], a))
        least, most = (np.bincount(i, ends(a, 0) * u[j], m) for ends in (np.minimum, np.maximum))
        if (np.maximum(self.low, least) > np.minimum(self.high, most)).any():
            return None
        is_needed = (least < self.low) | (most > self.high)
        terms, low, high = _selected((i, j, a), self.low, self.high, is_needed)
        terms, low, high = with_opposites_joined(terms, low, high)
        return None if (low > high).any() else sparse_rows(terms, low, high, len(columns))


def with_opposites_joined(
    terms: Entries, low: Floats, high: Floats
) -> tuple[Entries, Floats, Floats]:
    """a'x ≤ b and −a'x ≤ d become −d ≤ a'x ≤ b."""
    (i, j, a), low, is_kept = terms, low.copy(), np.ones(len(low), dtype=bool)
    starts, seen = (8 * i.searchsorted(np.arange(len(low) + 1))).tolist(), dict[bytes, int]()
    columns, values, negated = j.tobytes(), a.tobytes(), (-a).tobytes()
    for k in np.flatnonzero(low == -np.inf).tolist():
        part = slice(starts[k], starts[k + 1])
        if (other := seen.pop(columns[part] + negated[part], None)) is None:
            seen[columns[part] + values[part]] = k
        else:
            low[other], is_kept[k] = -high[k], False
    return _selected(terms, low, high, is_kept)


def _selected(
    terms: Entries, low: Floats, high: Floats, is_kept: np.ndarray
) -> tuple[Entries, Floats, Floats]:
    i, j, a = (part[is_kept[terms[0]]] for part in terms)
    return ((np.cumsum(is_kept) - 1)[i], j, a), low[is_kept], high[is_kept]
