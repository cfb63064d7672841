"""Write a free MPS file with every digit, and every bound: an integer with none reads as binary."""

import math
from collections.abc import Iterator

import numpy as np

from iqp_core.formats.draft import CONSTANT, check_expressible
from iqp_core.formats.names import notes, stand_ins
from iqp_core.formats.text import format_number
from iqp_core.matrices import each_row, stored_form, triangle, values_of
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
    Q, A_ub, A_eq = problem.matrices
    by_column = (each_row(stored_form(A.T)) for A in (A_ub, A_eq))
    for name, cost, *parts in zip(names, problem.c, *by_column, strict=True):
        if cost or not any(len(places) for places, _ in parts):
            yield _record("", name, "obj", cost)
        for labels, part in zip((inequalities, equalities), parts, strict=True):
            yield from (_record("", name, labels[i], a) for i, a in zip(*part, strict=True))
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
    if values_of(Q).any():
        yield "QUADOBJ"
        for i, j, q in zip(*triangle(Q), strict=True):
            yield _record("", names[i], names[j], 2 * q if i == j else q)
    yield "ENDATA"


def _record(kind: str, first: str, second: str, value: float) -> str:
    # Short fields keep to the fixed columns, so a reader that guesses the form cannot go wrong.
    return f" {kind:2} {first:8}  {second:8}  {format_number(value)}"
