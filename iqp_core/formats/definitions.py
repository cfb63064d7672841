"""What an absorbed variable stands for: to put in its place, and to give it a value again."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from iqp_core.formats.draft import Definition, Draft, Row
from iqp_core.formats.expansion import expanded
from iqp_core.formats.products import QuadraticTerms

# The index of the variable that is always 1.
_ONE = -1


def without_defined(
    products: QuadraticTerms, definitions: Mapping[int, Definition]
) -> tuple[Row, float]:
    """The products multiplied out, and the constant that gives. The definitions are linear."""
    places, values = list[tuple[int, int]](), list[float]()
    for old in products.variables():
        _, factor, side, rest = definitions.get(old) or (old, -1, 0, Row({old: 1}))
        line: dict[int, Any] = rest.terms | {_ONE: -side}
        places += ((old, new) for new in line)
        values += (float(a) / -float(factor) for a in line.values())
    rows, columns = np.array(places).T
    i, j, q = expanded(products.entries(), (rows, columns, np.array(values)))
    terms = dict(zip(j[i == _ONE].tolist(), q[i == _ONE].tolist(), strict=True))
    constant, is_product = terms.pop(_ONE, 0.0), i != _ONE
    return Row(terms, QuadraticTerms.of(i[is_product], j[is_product], q[is_product])), constant


def column_values(draft: Draft, x: Sequence[int]) -> list[float]:
    """A value for every column, from a point of the problem that the draft became."""
    absorbed, given = {definition.column for definition in draft.definitions}, iter(x)
    values: list[float] = [0 if j in absorbed else next(given) for j in range(len(draft.columns))]
    for j, factor, side, rest in reversed(draft.definitions):
        parts = [float(a) * values[k] for k, a in rest.terms.items()]
        parts += [a * values[k] * values[l] for k, l, a in rest.products]
        value, column = -math.fsum([*parts, -side]) / float(factor), draft.columns[j]
        # Only rounding can take it past a bound.
        values[j] = min(max(value, column.lower), column.upper) + 0.0
    return values
