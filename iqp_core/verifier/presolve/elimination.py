"""Replace variables in no row by the least value g of their terms, if that is quadratic."""

from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import inf
from operator import add
from typing import Any

from ..arithmetic import Number, require
from ..rlt import least
from .model import SparseModel

_MOST_PATTERNS = 2**16
# Two places among the inputs, with −1 for the constant 1, and the coefficient of their product.
Term = tuple[int, int, Number]


def eliminate(model: SparseModel, records: list[Any]) -> None:
    """The tables go through the inputs' patterns, with the first input varying fastest."""
    members, offset, inputs, factors, tables = _read(model, records)
    ranges, size, start = [], 1, 0
    for j, factor in zip(inputs, factors, strict=True):
        low, high = model.lower[j], model.upper[j]
        require(factor == size and -inf < low <= high < inf, "the tables are in another order")
        ranges.append((low, high))
        start, size = start - size * low, size * (high - low + 1)
    require(offset == start and size << len(members) <= _MOST_PATTERNS, "the tables do not fit")
    own = tuple(
        (
            model.lower[u],
            model.upper[u],
            model.c[u],
            model.squares[u],
            *map(model.H[u].get, members),
        )
        for u in members
    )
    couplings = tuple(tuple(map(model.H[u].get, inputs)) for u in members)
    terms = _least_terms(own, couplings, tuple(ranges), tables)
    for u in members:
        model.remove(u)
    names = [*inputs, -1]
    for i, j, value in terms:
        model.add(names[i], names[j], value)


@lru_cache(2**16)
def _least_terms(own: tuple, couplings: tuple, ranges: tuple, tables: tuple) -> list[Term]:
    """Check that the tables are minimisers, and return g. Most graphs ask the same many times."""
    slopes = []
    for (_, _, cost, *_), weights in zip(own, couplings, strict=True):
        slopes.append([cost])
        for q, (low, high) in zip(weights, ranges, strict=True):
            slopes[-1] = [s + (q or 0) * x for x in range(low, high + 1) for s in slopes[-1]]
    if len(own) == 1:
        low, high, _, square, _ = own[0]
        require(-inf < low and high < inf, "the variable has no finite range")
        g = [x * (s + square * x) for x, s in zip(tables[0], slopes[0], strict=True)]
        is_least = g == [least(s, square, low, high) for s in slopes[0]]
        require(is_least and low <= min(tables[0]) and max(tables[0]) <= high, "it is not the best")
        return _quadratic(g, ranges)
    inner, g = [0], []
    for k, (low, high, _, square, *products) in enumerate(own):
        require((low, high) == (0, 1) and {*tables[k]} <= {0, 1}, "a set must be binary")
        inner += map(add, inner[:], _subset_sums([q or 0 for q in products[:k]], square))
    for costs, values in zip(zip(*slopes, strict=True), zip(*tables, strict=True), strict=True):
        totals = [*map(add, inner, _subset_sums(costs, 0))]
        g.append(totals[sum(x << k for k, x in enumerate(values))])
        require(g[-1] == min(totals), "it is not the best")
    return _quadratic(g, ranges)


def _subset_sums(values: Any, start: Number) -> list[Number]:
    sums = [start]
    for value in values:
        sums += [total + value for total in sums]
    return sums


def _quadratic(g: list[Number], ranges: tuple) -> list[Term]:
    """By Newton's differences, g = Σ g_k·Π C(x_j − low_j, k_j). No order above 2 may be left."""
    stride, sizes = 1, [high - low + 1 for low, high in ranges]
    for size in sizes:
        for order in range(1, size):
            for k in range(len(g) - 1, -1, -1):
                if k // stride % size >= order:
                    g[k] -= g[k - stride]
        stride *= size
    terms: list[Term] = []
    for value, backward in zip(g, product(*map(range, sizes[::-1])), strict=True):
        if value:
            roots = [(j, ranges[j][0] + r) for j, k in enumerate(backward[::-1]) for r in range(k)]
            require(len(roots) <= 2, "the least value is not quadratic")
            (i, a), (j, b) = [(-1, 0), (-1, 0), *roots][-2:]
            value = Fraction(value, 2) if i == j >= 0 else value
            value = value if value % 1 else int(value)
            terms += (
                (i, j, value),
                (i, -1, -value * b),
                (j, -1, -value * a),
                (-1, -1, value * a * b),
            )
    return [term for term in terms if term[2]]


def eliminate_twins(model: SparseModel, records: list[Any]) -> None:
    """Interchangeable binaries, whose terms depend only on their sum k and the tables' index t."""
    members, offset, inputs, factors, tables = _read(model, records)
    first, form = members[0], dict(zip(inputs, factors, strict=True))
    cost, pair = model.c[first] + model.squares[first], model.H[first].get(members[-1], 0)
    rate = model.H[first][inputs[0]] * factors[0] if inputs else 0
    expected = {j: rate * factor for j, factor in form.items()} | dict.fromkeys(members, pair)
    for u in members:
        is_alike = model.H[u] | {u: pair} == expected and model.c[u] + model.squares[u] == cost
        require(is_alike and model.is_binary(u), "the variables are not interchangeable")
    is_counted = {*factors} <= {1, -1} and offset == factors.count(-1)
    require(is_counted and all(map(model.is_binary, inputs)), "the index is not a count")
    g = []
    for t, values in zip(range(len(inputs) + 1), zip(*tables, strict=True), strict=True):
        slope = cost + rate * (t - offset)
        totals = [k * slope + k * (k - 1) // 2 * pair for k in range(len(members) + 1)]
        g.append(totals[sum(values)])
        require({*values} <= {0, 1} and g[-1] == min(totals), "it is not the best")
    for u in members:
        model.remove(u)
    forms = {0: form | {-1: offset}, -1: {-1: 1}}
    for first, second, value in _quadratic(g, ((0, len(inputs)),)):
        for (i, a), (j, b) in product(forms[first].items(), forms[second].items()):
            # The square of a binary is itself.
            model.add(i, -1 if i == j else j, value * a * b)


def _read(
    model: SparseModel, records: list[Any]
) -> tuple[list[int], int, list[int], list[int], tuple]:
    """Variables in no row, with one index into their tables, over all their neighbours."""
    _, offset, inputs, factors, _ = records[0]
    members, tables = [record[0] for record in records], tuple(tuple(r[4]) for r in records)
    near = {*map(model.variable, members), *map(model.variable, inputs)}
    require(len(near) == len(members) + len(inputs), "a variable comes twice")
    for u, *index, table in records:
        is_plain = index == [offset, inputs, factors] and {
            type(offset),
            *map(type, factors + table),
        } == {int}
        require(is_plain and near.issuperset(model.H[u]), "the record leaves out a neighbour")
        require(not model.rows_of.get(u), "the variable is in a row")
    return members, offset, inputs, factors, tables
