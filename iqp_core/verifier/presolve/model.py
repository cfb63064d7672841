"""The problem as the steps so far have left it, exactly and sparsely."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import lcm
from typing import Any

from ..arithmetic import Number, Vector, exact, require

# Makes a problem from n, its matrices' heights and entries, and its other fields by name.
Builder = Callable[..., Any]


@dataclass
class ExactRow:
    """a'x ≤ b, or a'x = b. It may miss b by its `slack`, which is nothing to a row of integers."""

    a: Vector
    b: Number
    is_equality: bool
    is_whole: bool = False  # once it has been found to be

    @property
    def slack(self) -> Fraction:
        return Fraction(min(abs(self.b), 10**14), 10**15)


class SparseModel:
    """Minimise (constant + Σ (c_j + square_j·x_j)·x_j + Σ_{i<j} H[i][j]·x_i·x_j) / scale."""

    def __init__(self, problem: Any, build: Builder) -> None:
        self._build, self._sign = build, -1 if problem.maximize else 1
        Q, costs = problem.Q_sparse, problem.c.tolist()
        values = Q.data.tolist()
        numbers = {value: exact(value) for value in {*values, *costs, problem.constant}}
        self.scale = lcm(*(number.denominator for number in numbers.values()))
        whole = {value: int(self._sign * self.scale * each) for value, each in numbers.items()}
        self.constant: Number = whole[problem.constant]
        self.c: list[Number] = [whole[value] for value in costs]
        self.H = list(_rows(Q, [2 * whole[value] for value in values]))
        self.squares: list[Number] = [row.pop(j, 0) // 2 for j, row in enumerate(self.H)]
        number = cache(exact)
        self.lower: list[Number] = [*map(number, problem.lower.tolist())]
        self.upper: list[Number] = [*map(number, problem.upper.tolist())]
        self.is_gone = [False] * problem.n
        self.rows: dict[int, ExactRow] = {}
        self.rows_of: dict[int, set[int]] = defaultdict(set)
        self._next_row = 0
        kinds = (problem.A_ub_sparse, problem.b_ub), (problem.A_eq_sparse, problem.b_eq)
        for is_equality, (A, b) in enumerate(kinds):
            for a, right in zip(_rows(A, [*map(number, A.data.tolist())]), b.tolist(), strict=True):
                self.add_row(ExactRow(a, number(right), bool(is_equality)))

    def variable(self, j: Any) -> int:
        if type(j) is not int or j < 0 or self.is_gone[j]:
            require(False, f"{j!r} is not a variable that is left")
        return j

    def is_binary(self, j: int) -> bool:
        return self.lower[j] == 0 and self.upper[j] == 1

    def whole_row(self, i: int) -> ExactRow:
        row = self.rows[i]
        row.is_whole = row.is_whole or {*map(type, row.a.values()), type(row.b)} == {int}
        require(row.is_whole, "a row is not of integers")
        return row

    def add_row(self, row: ExactRow) -> None:
        self.rows[self._next_row] = row
        for j in row.a:
            self.rows_of[j].add(self._next_row)
        self._next_row += 1

    def drop_row(self, i: int) -> None:
        for j in self.rows.pop(i).a:
            self.rows_of[j].remove(i)

    def add(self, i: int, j: int, value: Number) -> None:
        """Add value·x_i·x_j. The variable −1 is always 1."""
        if i < 0 and j < 0:
            self.constant += value
        elif i < 0 or j < 0:
            self.c[max(i, j)] += value
        elif i == j:
            self.squares[j] += value
        elif total := self.H[i].get(j, 0) + value:
            self.H[i][j] = self.H[j][i] = total
        elif value:
            del self.H[i][j], self.H[j][i]

    def remove(self, u: int) -> Vector:
        """Take out a variable with its terms, and return its products."""
        products, self.H[u], self.is_gone[u] = self.H[u], {}, True
        for j in products:
            del self.H[j][u]
        return products

    def substitute(self, u: int, form: Vector) -> None:
        """Put in x_u = Σ form_j·x_j."""
        for j, q in self.remove(u).items():
            for k, factor in form.items():
                self.add(j, k, q * factor)
        for j, factor in form.items():
            self.add(j, -1, self.c[u] * factor)
            for k, other in form.items() if self.squares[u] else ():
                self.add(j, k, self.squares[u] * factor * other)
        for i in self.rows_of.pop(u, ()):
            a = (row := self.rows[i]).a.pop(u)
            for j, factor in form.items():
                if j < 0:
                    row.b -= a * factor
                elif total := row.a.get(j, 0) + a * factor:
                    row.a[j] = total
                    self.rows_of[j].add(i)
                else:
                    del row.a[j]
                    self.rows_of[j].remove(i)

    def component(self, members: list[int]) -> list[int]:
        """The rows of these variables, which must share no product and no row with any other."""
        inside = {*map(self.variable, members)}
        rows = sorted({i for j in members for i in self.rows_of.get(j, ())})
        ties = [*(self.H[j] for j in members), *(self.rows[i].a for i in rows)]
        is_closed = all(inside.issuperset(tie) for tie in ties)
        require(is_closed and members == sorted(inside), "the variables are not a component")
        return rows

    def problem(self, variables: list[int], rows: list[int], is_whole: bool = False) -> Any:
        """A minimisation, or the whole with its constant and sense. Floats must hold it exactly."""
        sign, place = self._sign if is_whole else 1, {j: k for k, j in enumerate(variables)}
        stored = cache(_stored)
        cost = cache(lambda value: _stored(Fraction(sign * value) / self.scale))
        half = cache(lambda value: cost(Fraction(value) / 2))
        Q = [
            {k: half(q) for k, q in self.H[j].items()} | {j: cost(self.squares[j])}
            for j in variables
        ]
        kinds = [
            [self.rows[i] for i in rows if self.rows[i].is_equality == k] for k in (False, True)
        ]
        A_ub, A_eq = ([{j: stored(a) for j, a in row.a.items()} for row in kind] for kind in kinds)
        matrices = [
            (
                len(matrix),
                [i for i, row in enumerate(matrix) for _ in row],
                [place[j] for row in matrix for j in row],
                [value for row in matrix for value in row.values()],
            )
            for matrix in (Q, A_ub, A_eq)
        ]
        b_ub, b_eq = ([stored(row.b) for row in kind] for kind in kinds)
        lower, upper = ([stored(ends[j]) for j in variables] for ends in (self.lower, self.upper))
        constant = self.constant if is_whole else 0
        return self._build(
            len(variables),
            matrices,
            **{"b_ub": b_ub, "b_eq": b_eq, "lower": lower, "upper": upper},
            c=[cost(self.c[j]) for j in variables],
            # With no variable left, it is only ever reported.
            constant=cost(constant) if variables else float(Fraction(sign * constant) / self.scale),
            maximize=sign < 0,
        )


def _rows(matrix: Any, values: list[Number]) -> Iterator[Vector]:
    columns = matrix.indices.tolist()
    for start, end in pairwise(matrix.indptr.tolist()):
        yield dict(zip(columns[start:end], values[start:end], strict=True))


def _stored(number: Number) -> float:
    require(exact(float(number)) == number, "a float cannot hold one of its numbers")
    return float(number)
