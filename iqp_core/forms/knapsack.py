"""The standard form that the native searches work on, and the way back to the problem."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from iqp_core.forms.inequalities import Canonical, canonical
from iqp_core.forms.sparse_rows import SparseRows
from iqp_core.problem import Floats, Integers, Problem


class Knapsack(NamedTuple):
    """Minimise y'Qy + c'y over integer 0 ≤ y ≤ u with Ay ≤ b; the last rows hold with equality.

    A ≥ 0, b > 0 and u ≥ 1 are integers small enough for float64 to handle exactly, but for
    inequalities too long for that, which are rounded and given room for the error.
    """

    Q: Floats
    c: Floats
    A: Floats
    b: Floats
    u: Floats
    inequalities: int
    separable: bool
    # No feasible point has more units (Σy) than this.
    max_units: float
    largest_q: float
    largest_c: float
    # Bounds |y|'|Q||y| + |c|'|y| at every feasible point.
    magnitude: float
    # A bound computed from terms of total size s is off by less than tolerance × s.
    tolerance: float
    # Every objective value is a multiple of this; 0 where no such number is established.
    granule: float
    # Whether float64 decides feasibility and the objective of a point without error.
    exact: bool
    # Whether c + 2Qy is always an exact multiple of ½, even where the objective is too large to be.
    exact_gradients: bool
    # Item j is charged y_j·y_i·charges[j, i] for partner i; the two charges sum to at most 2·q_ij.
    charges: Floats
    # Whether an item's count can fall without breaking a row, the form's side rows included.
    is_removable: np.ndarray
    # Whether the charges differ from Q.
    is_uneven: bool = False

    def canonical(self) -> Canonical:
        """The same data in the layout of the relaxations, without rows that cannot be broken."""
        Q, c, A, b, u, inequalities = self[:6]
        can_break = ((np.maximum(A, 0) * u).sum(axis=1) > b) | (np.arange(len(b)) >= inequalities)
        return canonical(Q, c, A[can_break], b[can_break], can_break[:inequalities].sum(), 0 * u, u)


@dataclass(frozen=True, eq=False)
class StandardForm:
    """x = lower + y on `columns`, and the knapsack's objective is `scale` × (f(x) − `offset`).

    y must also meet the `side` rows, which are integers of any sign, exact or relaxed like A.
    """

    problem: Problem
    knapsack: Knapsack
    side: SparseRows
    lower: Floats
    columns: Integers
    scale: Fraction
    offset: Fraction

    @property
    def row_count(self) -> int:
        """Of `with_side_rows`."""
        low, high = self.side.low, self.side.high
        return len(self.knapsack.b) + len(low) + int(((low > -np.inf) & (low < high)).sum())

    @cached_property
    def with_side_rows(self) -> Knapsack:
        """All the rows in one dense matrix, for the methods that do not need A ≥ 0."""
        knapsack, low, high, (i, j, a) = self.knapsack, *self.side[2:], self.side.entries()
        S, is_equality = np.zeros((len(low), len(knapsack.c))), low == high
        S[i, j], has_floor = a, (low > -np.inf) & ~is_equality
        A = np.vstack((S[~is_equality], 0.0 - S[has_floor], knapsack.A, S[is_equality]))
        b = np.concatenate((high[~is_equality], -low[has_floor], knapsack.b, high[is_equality]))
        inequalities = knapsack.inequalities + int((~is_equality).sum() + has_floor.sum())
        tolerance = knapsack.tolerance + (len(b) - len(knapsack.b)) * 2.0**-50
        return knapsack._replace(A=A, b=b, inequalities=inequalities, tolerance=tolerance)

    def original_point(self, y: Floats) -> Integers:
        x = self.lower.astype(np.int64)
        x[self.columns] += y.astype(np.int64)
        return x
