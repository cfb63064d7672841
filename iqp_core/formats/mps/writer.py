"""Write a free MPS file with every digit, and every bound: an integer with none reads as binary."""

import math
from collections.abc import Iterator

import numpy as np

from iqp_core.formats.draft import CONSTANT, check_expressible
from iqp_core.formats.names import notes, stand_ins
from iqp_core.formats.text import format_number
from iqp_core.problem import Problem


def dump(problem: Problem) -> bytes:
    check_expressible(problem)
    return "".join(f"{line}\n" for line in _lines(problem)).encode()


def _lines(problem: Problem) -> Iterator[str]:
    names = stand_ins(problem.names)
    inequalities = [f"ub{i + 1}" for i in range(len(problem.b_ub))]
    equalities = [f"eq{i + 1}" for i in range(len(problem.b_eq))]
    rows = ["obj", *inequalities, *equalities]
    yield from notes("*", problem.names, names)
    yield "NAME          model"
    if problem.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", " N  obj")
    yield from (f" L  {row}" for row in inequalities)
    yield from (f" E  {row}" for row in equalities)

    yield from ("COLUMNS", "    MARKER    'MARKER'                 'INTORG'")
    for name, column in zip(
        names, np.vstack((problem.c, problem.A_ub, problem.A_eq)).T, strict=True
    ):
        for i in np.flatnonzero(column) if column.any() else [0]:
            yield _record("", name, rows[i], column[i])
    yield "    MARKER    'MARKER'                 'INTEND'"
    if not names:
        yield _record("", CONSTANT, "obj", problem.constant)
    yield "RHS"
    sides = np.concatenate(([-problem.constant if names else 0], problem.b_ub, problem.b_eq))
    yield from (_record("", "RHS", rows[i], sides[i]) for i in np.flatnonzero(sides))

    yield "BOUNDS"
    if not names:
        yield _record("FX", "BND", CONSTANT, 1)
    for name, low, high in zip(names, problem.lower, problem.upper, strict=True):
        yield _record("LO", "BND", name, low) if math.isfinite(low) else f" MI BND       {name}"
        yield _record("UP", "BND", name, high) if math.isfinite(high) else f" PL BND       {name}"
    if problem.Q.any():
        yield "QUADOBJ"
        for i, row in enumerate(problem.Q):
            for j in i + np.flatnonzero(row[i:]):
                yield _record("", names[i], names[j], 2 * row[j])
    yield "ENDATA"


def _record(kind: str, first: str, second: str, value: float) -> str:
    # Short fields keep to the fixed columns, so a reader that guesses the form cannot go wrong.
    return f" {kind:2} {first:8}  {second:8}  {format_number(value)}"
