"""Steps that keep the feasible points as they are, or put in a value that they all have."""

from fractions import Fraction
from itertools import groupby
from math import ceil, floor, gcd, inf, lcm
from typing import Any

from ..arithmetic import greatest, require, whole
from .model import ExactRow, SparseModel


def scale(model: SparseModel, rows: list[int]) -> None:
    for row in map(model.rows.__getitem__, rows):
        common = lcm(*(a.denominator for a in row.a.values()))
        factor = Fraction(common, gcd(*(int(a * common) for a in row.a.values())))
        low, high = ceil((row.b - row.slack) * factor), floor((row.b + row.slack) * factor)
        require(low == high or not row.is_equality, "an equality has no one whole right side")
        row.a, row.b = {j: int(a * factor) for j, a in row.a.items()}, high


def to_bounds(model: SparseModel, rows: list[int]) -> None:
    for i in rows:
        row = model.whole_row(i)
        ((j, a),) = row.a.items()
        require(abs(a) == 1, "the row is not a bound")
        if a > 0 or row.is_equality:
            model.upper[j] = min(model.upper[j], a * row.b)
        if a < 0 or row.is_equality:
            model.lower[j] = max(model.lower[j], a * row.b)
        model.drop_row(i)


def drop_redundant(model: SparseModel, rows: list[int]) -> None:
    for i in rows:
        row = model.rows[i]
        most = greatest(row.a, model.lower, model.upper)
        least = greatest(row.a, model.upper, model.lower) if row.is_equality else row.b
        require(most is not None and least is not None, "a row can be broken")
        miss = max(most - row.b, row.b - least)
        require(miss <= 0 or miss <= row.slack, "a row can be broken")
        model.drop_row(i)


def drop_parallel(model: SparseModel, pairs: list[list[int]]) -> None:
    """The second row implies the first, or makes an equality with it."""
    for i, k in pairs:
        row, other = model.whole_row(i), model.whole_row(k)
        sign = 1 if row.a == other.a else -1
        require(i != k and row.a == {j: sign * a for j, a in other.a.items()}, "it is not parallel")
        slack = row.b - sign * other.b
        other.is_equality |= sign < 0 and slack == 0
        is_implied = slack >= 0 and (sign > 0 or other.is_equality)
        is_same = slack == 0 and other.is_equality
        require(is_same if row.is_equality else is_implied, "the other row does not imply it")
        model.drop_row(i)


def fix_forced(model: SparseModel, entries: list[list[int]]) -> None:
    """A row, or with side −1 an equality's opposite, has no room for a unit of the variable."""
    fixings = []
    for i, group in groupby(entries, key=lambda entry: entry[0]):
        row = model.whole_row(i)
        ends = {1: (model.upper, model.lower), -1: (model.lower, model.upper)}
        extremes = {side: greatest(row.a, *box) for side, box in ends.items()}
        for _, side, j in group:
            room = whole(side) * (row.b - extremes[side])
            require(abs(row.a[j]) > room and (side > 0 or row.is_equality), "there is room")
            fixings.append((j, (model.lower if side * row.a[j] > 0 else model.upper)[j]))
    for j, value in fixings:
        require(model.lower[j] <= value <= model.upper[j], "the value is out of its range")
        model.lower[j] = model.upper[j] = value


def fix(model: SparseModel, records: list[Any]) -> None:
    for u, value, *rest in records:
        is_fixed = model.lower[model.variable(u)] == whole(value) == model.upper[u]
        require(is_fixed and rest == [[], [], []], "the variable has other values")
        _substitute(model, u, {-1: value})


def substitute(model: SparseModel, records: list[Any], i: int) -> None:
    """By an equality with a unit coefficient. The variable's lower and upper bound become rows."""
    ((u, offset, inputs, factors, table),), row = records, model.whole_row(i)
    sign = row.a[model.variable(u)]
    form = {j: -sign * a for j, a in row.a.items() if j != u}
    is_stated = sorted(zip(inputs, map(whole, factors), strict=True)) == sorted(form.items())
    require(row.is_equality and abs(sign) == 1, "the row does not define the variable")
    require(is_stated and whole(offset) == sign * row.b and not table, "the record is another")
    model.drop_row(i)
    for side, bound in (-1, model.lower[u]), (1, model.upper[u]):
        if abs(bound) != inf:
            model.add_row(ExactRow({u: side}, side * bound, False))
    _substitute(model, u, form | {-1: offset})


def _substitute(model: SparseModel, u: int, form: dict[int, int]) -> None:
    """A row's slack depends on its right side, so only one of integers may get another."""
    form = {j: factor for j, factor in form.items() if factor}
    for i in model.rows_of.get(u, ()) if form else ():
        model.whole_row(i)
    model.substitute(u, form)
