"""The problem, exactly: minimise f(x) = ½x'Hx + c'x over integers in `given` with Ax ≤ b."""

from fractions import Fraction
from functools import cache, cached_property
from typing import Any

from .arithmetic import Number, Ranges, Vector, add, dot, exact, greatest, multiplier, sparse, whole
from .integer_objective import IntegerObjective


class ExactModel:
    def __init__(self, problem: Any) -> None:
        self._problem = problem
        sign, number = -1 if problem.maximize else 1, cache(exact)
        double = cache(lambda q: _plain(2 * sign * exact(q)))
        self.H = cache(lambda j: sparse([double(q) for q in problem.Q[j].tolist()]))
        self.c = sparse([sign * number(value) for value in problem.c.tolist()])
        self.n, self._equalities = problem.n, len(problem.b_eq)
        # An equality is two inequalities. A row may miss its right side by its last digit.
        A = problem.A_ub.tolist() + problem.A_eq.tolist() + (-problem.A_eq).tolist()
        b = problem.b_ub.tolist() + problem.b_eq.tolist() + (-problem.b_eq).tolist()
        self.A = [sparse([number(a) for a in row]) for row in A]
        slack = [Fraction(min(abs(exact(value)), 10**14), 10**15) for value in b]
        self.is_whole = [all(type(a) is int for a in row.values()) for row in self.A]
        self.is_packing = [min(row.values(), default=0) >= 0 for row in self.A]
        self.positive_entries = [
            [(i, row[j]) for i, row in enumerate(self.A) if row.get(j, 0) > 0]
            for j in range(self.n)
        ]
        self.b = [self.attainable(i, exact(value) + slack[i]) for i, value in enumerate(b)]
        self.given = Ranges(
            *([*map(exact, ends.tolist())] for ends in (problem.lower, problem.upper))
        )

    @cached_property
    def whole_objective(self) -> IntegerObjective:
        return IntegerObjective(self._problem)

    def attainable(self, i: int, limit: Number) -> Number:
        """A limit on row i at integer points."""
        return limit // 1 if self.is_whole[i] else limit

    def opposite(self, i: int) -> int | None:
        """The negated copy of row i, if that is an equality."""
        first = len(self.b) - 2 * self._equalities
        return i + self._equalities if first <= i < first + self._equalities else None

    def value(self, x: Vector) -> Number:
        return dot(self.c, x) + Fraction(sum(t * dot(self.H(j), x) for j, t in x.items()), 2)

    def relaxed_maximum(self, a: Vector, rows: list[Any], scale: int, box: Ranges) -> Number:
        """An upper bound on a'x at feasible points, by adding scale·λ'(b − Ax) ≥ 0 to it."""
        a, constant = dict(a), 0
        for i, value in rows:
            factor = _plain(multiplier(value) * scale)
            add(a, -factor, self.A[whole(i, 0, len(self.b) - 1)])
            constant += factor * self.b[i]
        most = greatest(a, *box)
        return None if most is None else constant + most


def _plain(number: Number) -> Number:
    """An int where it is one, which is much faster."""
    return number if number % 1 else int(number)
