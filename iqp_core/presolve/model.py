"""The problem as presolve has left it so far, with the steps that led there."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from iqp_core.exact import LARGEST_EXACT_INTEGER, as_fraction, exact_dot, scaled, stands_for
from iqp_core.matrices import Entries, Matrix, as_csr, entries, symmetric, triangle
from iqp_core.problem import Floats, Integers, Problem
from iqp_core.validation import MAX_MAGNITUDE

# A kind, its postsolve records, and its witness.
Step = list[Any]
# Far above the rounding error of a stage's sums, as a share of their terms' sizes.
MARGIN = 1e-7


class Inexact(Exception):
    """Floats cannot hold the objective that the steps give."""


class PresolveModel:
    """Minimise (Σ q·x_i·x_j + c'x) / scale + constant, where `terms` are i ≤ j and q.

    q and c are whole numbers, unless the objective `is_frozen`: then no step may change it. Steps
    name variables by `origin` and rows by `row_ids`, which both increase.
    """

    def __init__(self, problem: Problem, is_frozen: bool) -> None:
        self.original, minimizing = problem, problem.as_minimization()
        Q, A_ub, A_eq = minimizing.matrices
        (i, j, q), c = triangle(Q), minimizing.c
        # By original index: what a hub's cost has beyond its float. Only graph rules can use it.
        self.long_costs: dict[int, int] = {}
        found = None if is_frozen else self._scaled(np.where(i == j, q, q / 2), c)
        self.is_frozen, self.scale = found is None, found[1] if found else 1
        if found:
            q, c = found[0][: len(q)] * (1 + (i != j)), found[0][len(q) :]
        self.terms, self.c, self.constant = (i, j, q), c, as_fraction(minimizing.constant)
        self.A = sparse.vstack((as_csr(A_ub), as_csr(A_eq)), "csr")
        self.b = np.append(problem.b_ub, problem.b_eq)
        self.row_ids, self.next_row = np.arange(len(self.b)), len(self.b)
        self.is_equality = self.row_ids >= len(problem.b_ub)
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.origin = np.arange(problem.n)
        # By original index: the rule that left a variable one value, and the component in which
        # `full` has seen it, or −1 if it has not since that last changed.
        self.fixed_by: dict[int, str] = {}
        self.seen_in = np.full(problem.n, -1)
        self.rows_tried: set[tuple[int, int]] = set()
        self.graph_reduced_at = -1  # the length of the log then
        self.removed_by, self.remarks = Counter[str](), dict[str, None]()
        # Millions of steps are written out only if they are asked for.
        self.log: list[Callable[[], Iterable[Step]]] = []

    def _scaled(self, Q: Floats, c: Floats) -> tuple[Floats, int] | None:
        """A hub's cost sums many weights, and may pass 2⁵³ where nothing else does."""
        if found := scaled(np.append(Q, c)):
            return found
        is_hub = np.abs(c) * found[1] > 1e15 if (found := scaled(Q)) else np.zeros(len(c), bool)
        if not (is_hub.any() and (found := scaled(np.append(Q, c * ~is_hub)))):
            return None
        costs = {j: as_fraction(c[j]) * found[1] for j in np.flatnonzero(is_hub).tolist()}
        finer = math.lcm(*(cost.denominator for cost in costs.values()))
        if (
            max(found[1], int(np.abs(found[0]).max()), abs(max(costs.values(), key=abs)) // 128)
            * finer
            >= 2**53
        ):
            return None
        whole = found[0] * finer
        for j, cost in costs.items():
            whole[len(Q) + j] = rounded = float(cost * finer)
            if rest := int(cost * finer) - int(rounded):
                self.long_costs[j] = rest
        return whole, found[1] * finer

    @property
    def n(self) -> int:
        return len(self.c)

    @property
    def is_binary(self) -> np.ndarray:
        return (self.lower == 0) & (self.upper == 1)

    def rows_per_variable(self, rows: np.ndarray | None = None) -> Integers:
        return np.bincount((self.A if rows is None else self.A[rows]).indices, minlength=self.n)

    def whole_rows(self) -> np.ndarray:
        """Marks the rows of small integers. Only those are ever changed."""
        i, _, a = entries(self.A)
        is_whole = (self.b % 1 == 0) & (np.abs(self.b) < 2.0**50)
        is_whole[i[(a % 1 != 0) | (np.abs(a) >= 2.0**50)]] = False
        return is_whole

    def may_replace(self) -> np.ndarray:
        """Marks the variables that can give way to anything but 0 with no rounding."""
        may = self.rows_per_variable(~self.whole_rows()) == 0
        if self.is_frozen:
            may[self.terms[0]] = may[self.terms[1]] = may[self.c != 0] = False
        return may

    def note(self, kind: str, witness: np.ndarray) -> None:
        """Log a step on some rows."""
        self.log.append(lambda: [[kind, [], witness.tolist()]])

    def fix(self, variables: Integers, values: np.ndarray, rule: str) -> None:
        """They leave with the next `remove_fixed`."""
        self.lower[variables] = self.upper[variables] = values
        self.fixed_by |= dict.fromkeys(self.origin[variables].tolist(), rule)

    def drop_rows(self, rows: np.ndarray) -> None:
        stays = np.ones(len(self.b), dtype=bool)
        stays[rows] = False
        self.A, self.b = self.A[stays], self.b[stays]
        self.is_equality, self.row_ids = self.is_equality[stays], self.row_ids[stays]

    def add_inequalities(self, A: Matrix, b: Floats) -> None:
        self.A, self.b = sparse.vstack((self.A, A), "csr"), np.append(self.b, b)
        self.is_equality = np.append(self.is_equality, np.zeros(len(b), dtype=bool))
        self.row_ids = np.append(self.row_ids, self.next_row + np.arange(len(b)))
        self.next_row += len(b)

    def substitute(self, gone: Integers, offsets: Floats, links: Entries | None = None) -> None:
        """Put in x[gone] = offsets + links·x, where `links` are entries of an n × n matrix."""
        t, (i, j, q) = np.zeros(self.n), self.terms
        t[gone] = offsets
        if t.any():
            shifts = np.append(q * t[j], q * t[i])
            self.constant += (exact_dot(q * t[j], t[i]) + exact_dot(self.c, t)) / self.scale
            _check(np.bincount(np.append(i, j), np.abs(shifts), self.n) + np.abs(self.c))
            _check((moved := abs(self.A) @ np.abs(t)) + np.abs(self.b) * (moved > 0))
            self.c = self.c + np.bincount(np.append(i, j), shifts, self.n)
            self.b = self.b - self.A @ t
        if links:
            T = sparse.eye_array(self.n, format="csr") + sparse.csr_array(
                (links[2], links[:2]), (self.n, self.n)
            )
            U = sparse.csr_array((q, (i, j)), (self.n, self.n))
            for size in ((abs(T).T @ abs(U) @ abs(T)).data, (abs(self.A) @ abs(T)).data):
                _check(2 * size * (size % 1 == 0))
            _check(np.abs(self.c) @ abs(T) * (not self.is_frozen))
            U, self.c, self.A = (T.T @ U @ T).tocoo(), self.c @ T, self.A @ T
            self.A.sort_indices()
            self.set_terms(U.row, U.col, U.data)
        self.remove(gone)

    def fraction(self, whole: int) -> Fraction:
        return Fraction(whole, self.scale)

    def add(self, i: Integers, j: Integers, values: Floats) -> None:
        """Add terms to the objective. An i of −1 makes one linear."""
        i, j, q = (np.append(old, new) for old, new in zip(self.terms, (i, j, values), strict=True))
        _check(np.bincount(j, np.abs(q), self.n) + np.abs(self.c))
        self.c = self.c + np.bincount(j[i < 0], q[i < 0], self.n)
        self.set_terms(i[i >= 0], j[i >= 0], q[i >= 0])

    def set_terms(self, i: Integers, j: Integers, q: Floats) -> None:
        """Those on one pair are added up."""
        U = sparse.csr_array((q, (np.minimum(i, j), np.maximum(i, j))), (self.n, self.n))
        U.eliminate_zeros()
        self.terms = entries(U)

    def remove(self, gone: Integers) -> None:
        """With all their terms."""
        stays = np.ones(self.n, dtype=bool)
        stays[gone] = False
        (i, j, q), place = self.terms, np.cumsum(stays) - 1
        used = stays[i] & stays[j]
        self.terms, self.A = (place[i[used]], place[j[used]], q[used]), self.A[:, stays]
        self.c, self.origin = self.c[stays], self.origin[stays]
        self.lower, self.upper = self.lower[stays], self.upper[stays]

    def part(self, variables: Integers, terms: Integers, rows: Integers) -> Problem:
        """The minimisation of these terms over these variables and rows."""
        if self.long_costs and np.isin(self.origin[variables], [*self.long_costs]).any():
            raise Inexact
        i, j = (variables.searchsorted(ends[terms]) for ends in self.terms[:2])
        q = self.terms[2][terms]
        Q = symmetric(len(variables), i, j, self._unscaled(q * (1 + (i == j)), 2 * self.scale))
        # Slicing columns would cost as much as the whole model is wide.
        A, b, is_equality = self.A[rows], self.b[rows], self.is_equality[rows]
        A = sparse.csr_array(
            (A.data, variables.searchsorted(A.indices), A.indptr), (len(b), Q.shape[0])
        )
        return self.original._with(
            Q=Q,
            c=self._unscaled(self.c[variables], self.scale),
            A_ub=A[~is_equality],
            b_ub=b[~is_equality],
            A_eq=A[is_equality],
            b_eq=b[is_equality],
            lower=self.lower[variables],
            upper=self.upper[variables],
            constant=0.0,
            maximize=False,
            names=tuple(map(self.original.names.__getitem__, self.origin[variables].tolist())),
        )

    def problem(self) -> Problem:
        """In the original sense. With no variable left, the constant may be rounded."""
        if not self.log:
            return self.original
        is_too_large = abs(self.constant) > MAX_MAGNITUDE
        if is_too_large or (self.n and as_fraction(float(self.constant)) != self.constant):
            raise Inexact
        whole = self.part(*map(np.arange, (self.n, len(self.terms[2]), len(self.b))))
        whole = whole._with(constant=float(self.constant), maximize=self.original.maximize)
        # Negating twice gives the original sense back.
        return whole.as_minimization()._with(maximize=self.original.maximize)

    def _unscaled(self, whole: Floats, scale: int) -> Floats:
        values = whole / scale + 0.0
        if not self.is_frozen:
            _check(whole / 2)
            if not stands_for(values, whole, scale).all():
                raise Inexact
        return values


def _check(sizes: np.ndarray) -> None:
    if not np.abs(sizes).max(initial=0) < LARGEST_EXACT_INTEGER:
        raise Inexact
