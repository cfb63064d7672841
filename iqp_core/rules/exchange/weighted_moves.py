"""The witness of an exchange: weighted moves and rows, and its check against rounding error."""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.forms.inequalities import (
    CLOSE,
    FAILS,
    HOLDS,
    ROUNDING,
    UNDERFLOW,
    Canonical,
    change_fits,
)
from iqp_core.problem import Floats, Integers
from iqp_core.rules.exchange.best_move import MAX_CHANGES
from iqp_core.rules.witness import CHANGE, MOVE, ROW, record

MAX_TERMS = 32
CASE_LENGTH = 1 + MAX_TERMS * (1 + MAX_CHANGES)


class Terms(NamedTuple):
    """Each is a row of A, or (where `rows` is −1) a move that changes `sizes` members."""

    rows: Integers
    per_unit: Integers
    sizes: Integers
    members: Integers
    changes: Floats
    weights: Floats


@step
def new_terms() -> Terms:
    return Terms(
        np.empty(MAX_TERMS, np.int64),
        np.empty(MAX_TERMS, np.int64),
        np.empty(MAX_TERMS, np.int64),
        np.empty((MAX_TERMS, MAX_CHANGES), np.int64),
        np.empty((MAX_TERMS, MAX_CHANGES)),
        np.empty(MAX_TERMS),
    )


@inner
def add_change(
    model: Canonical,
    v: int,
    terms: Terms,
    r: int,
    weight: float,
    slopes: Floats,
    sizes: Floats,
) -> tuple[float, float]:
    """Add move r's weighted change to slopes'x, and return its constant. Sizes sum magnitudes."""
    Q, members, changes = model.Q, terms.members[r], terms.changes[r]
    linear = linear_size = square = square_size = 0.0
    for p in range(terms.sizes[r]):
        s, factor = members[p], weight * changes[p]
        for j in range(len(slopes)):
            slopes[j] += 2 * factor * Q[s, j]
            sizes[j] += abs(2 * factor * Q[s, j])
        linear, linear_size = linear + factor * model.c[s], linear_size + abs(factor * model.c[s])
        for q in range(terms.sizes[r]):
            term = factor * changes[q] * Q[s, members[q]]
            square, square_size = square + term, square_size + abs(term)
    if not terms.per_unit[r]:
        return linear + square, linear_size + square_size
    slopes[v] += square
    sizes[v] += square_size
    return linear, linear_size


@inner
def check_terms(
    model: Canonical,
    v: int,
    lower: Floats,
    upper: Floats,
    spare: Floats,
    terms: Terms,
    count: int,
    slopes: Floats,
    sizes: Floats,
) -> int:
    """The verdict on: every move fits, and the weighted sum is below 0 all over the box."""
    n = len(lower)
    for j in range(n):
        slopes[j] = sizes[j] = 0.0
    total, size, verdict, has_move, always_takes = 0.0, 0.0, HOLDS, False, True
    for r in range(count):
        weight, i = terms.weights[r], terms.rows[r]
        if weight > 0 and i >= 0:
            total, size = total + weight * model.b[i], size + abs(weight * model.b[i])
            for j in range(n):
                slopes[j] -= weight * model.A[i, j]
                sizes[j] += abs(weight * model.A[i, j])
        elif weight > 0:
            members, changes = terms.members[r, : terms.sizes[r]], terms.changes[r]
            fits = change_fits(
                model, members, changes, model.no_spare if terms.per_unit[r] else spare
            )
            constant, constant_size = add_change(model, v, terms, r, weight, slopes, sizes)
            total, size, verdict = total + constant, size + constant_size, min(verdict, fits)
            has_move, always_takes = True, always_takes and members[0] == v and changes[0] < 0
    for j in range(n):
        if sizes[j] == 0:
            continue
        if abs(slopes[j]) > ROUNDING * sizes[j]:
            end = upper[j] if slopes[j] > 0 else lower[j]
            total, size = total + slopes[j] * end, size + sizes[j] * abs(end)
        elif upper[j] - lower[j] < np.inf:
            size += 2 * sizes[j] * max(abs(lower[j]), abs(upper[j]))
        else:
            verdict = min(verdict, CLOSE)
    error = ROUNDING * size + UNDERFLOW
    if not (has_move and total <= error < np.inf):
        return FAILS
    verdict = verdict if total < -error else min(verdict, CLOSE)
    # Unless x_v falls with each move, only a strict gain in a finite set is sure to end.
    if not always_takes:
        for j in range(n):
            if verdict != HOLDS or model.upper[j] - model.lower[j] == np.inf:
                return FAILS
    return verdict


@inner
def write_terms(terms: Terms, count: int, log: Floats, length: int) -> int:
    for r in range(count):
        if terms.weights[r] > 0 and terms.rows[r] >= 0:
            length = record(log, length, ROW, terms.rows[r], terms.weights[r])
        elif terms.weights[r] > 0:
            length = record(log, length, MOVE, terms.per_unit[r], terms.weights[r])
            for p in range(terms.sizes[r]):
                length = record(log, length, CHANGE, terms.members[r, p], terms.changes[r, p])
    return length
