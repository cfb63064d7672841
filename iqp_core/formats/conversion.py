"""Turn a draft into a `Problem`, or say what keeps it from being one."""

import math

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.absorption import absorb
from iqp_core.formats.draft import Draft, Row, unsupported
from iqp_core.formats.files import warn
from iqp_core.formats.text import listed, on_line
from iqp_core.matrices import Matrix, from_entries
from iqp_core.problem import Integers, Problem
from iqp_core.validation import check_size

# The factor by which a row is stored, the row, and its right side.
Side = tuple[float, Row, float]


def as_problem(draft: Draft, is_given_back: bool = False) -> Problem:
    """The user hears of absorbed variables, unless their value `is_given_back` by the caller."""
    for number, row in enumerate(draft.rows, start=1):
        if row.low == math.inf or row.high == -math.inf:
            raise InputError(f"Row {number} must reach infinity. Correct its right side.")
    absorbed = absorb(draft, is_given_back)
    kept = np.delete(np.arange(len(draft.columns)), list(absorbed))
    columns = [draft.columns[j] for j in kept]
    at_most, equal = _sides(draft.rows)
    check_size(len(columns), len(at_most) + len(equal))
    _check_kind(draft, [column.name for column in columns if column.is_continuous])
    if draft.doubts:
        raise draft.doubts[0]
    problem = Problem(
        draft.objective.products.matrix(kept),
        [draft.objective.terms.get(j, 0.0) for j in kept.tolist()],
        *_matrix(at_most, kept),
        *_matrix(equal, kept),
        [column.lower for column in columns],
        [column.upper for column in columns],
        constant=draft.constant,
        maximize=draft.maximize,
        names=[column.name for column in columns],
    )
    for message in draft.warnings:
        warn(message)
    return problem


def _sides(rows: list[Row]) -> tuple[list[Side], list[Side]]:
    at_most: list[Side] = []
    equal: list[Side] = []
    for row in rows:
        if row.low == row.high:
            equal.append((1.0, row, row.high))
        else:
            sides = ((1.0, row, row.high), (-1.0, row, row.low))
            at_most += [side for side in sides if math.isfinite(side[2])]
    return at_most, equal


def _check_kind(draft: Draft, continuous: list[str]) -> None:
    quadratic = next((row for row in draft.rows if row.products), None)
    if continuous:
        raise InputError(
            f"{len(continuous):,} of {len(draft.columns):,} variables "
            f"{'are' if continuous[1:] else 'is'} continuous ({listed(continuous)}). Only pure "
            "integer models are supported: declare every variable integer or binary"
            + (", and remove the quadratic constraints." if quadratic else ".")
        )
    if quadratic and quadratic.name:
        raise unsupported(f"quadratic constraints ({quadratic.name!r})")
    if quadratic:
        raise on_line(quadratic.line, unsupported("quadratic constraints"))


def _matrix(sides: list[Side], kept: Integers) -> tuple[Matrix, list[float]]:
    rows = np.repeat(np.arange(len(sides)), [len(row.terms) for _, row, _ in sides])
    columns = np.fromiter((j for _, row, _ in sides for j in row.terms), np.int64)
    values = np.fromiter((sign * a for sign, row, _ in sides for a in row.terms.values()), float)
    used = values != 0
    places = rows[used], kept.searchsorted(columns[used])
    A = from_entries((len(sides), len(kept)), *places, values[used])
    return A, [sign * right + 0.0 for sign, _, right in sides]
