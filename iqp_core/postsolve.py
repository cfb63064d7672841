"""The way back from a reduced problem: one list of records, replayed backward."""

from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iqp_core.errors import InputError
from iqp_core.problem import Integers

# [variable, offset, inputs, factors, table]. With t = offset + Σ factors·x[inputs], the variable is
# table[t], or t itself if the table is empty. So it is fixed, affine in others, or looked up.
Record = Sequence[Any]
# A record takes about so many times as long on arrays as on one point.
_FEWEST_TOGETHER = 8


def fixing(variable: int, value: int) -> Record:
    return variable, value, (), (), ()


def constant_values(records: Sequence[Record]) -> dict[int, int]:
    """The variables whose value does not depend on the reduced problem's point."""
    known: dict[int, int] = {}
    for variable, offset, inputs, factors, table in reversed(records):
        if all(map(known.__contains__, inputs)):
            t = offset + sum(map(mul, factors, map(known.__getitem__, inputs)))
            known[variable] = table[t] if table else t
        elif table and min(table) == max(table):
            known[variable] = table[0]
    return known


def postsolve(y: ArrayLike, kept: Integers, records: Sequence[Record]) -> Integers:
    """The point that is y at `kept`, and as the records say elsewhere. 2.9999999 counts as 3."""
    try:
        values = np.asarray(y)
        whole = values if values.dtype.kind == "i" else np.rint(values.astype(np.float64))
    except (TypeError, ValueError, OverflowError):
        raise InputError("The point must be a list of whole numbers.") from None
    if values.shape != kept.shape:
        raise InputError(
            f"The point has shape {values.shape}; give one value per variable of the reduced "
            f"problem ({len(kept)})."
        )
    if whole is not values and not (
        (np.abs(whole) < 2.0**63).all() and (np.abs(values.astype(float) - whole) <= 1e-5).all()
    ):
        raise InputError("The point has a value that is not a whole number; give an integer point.")
    x = np.zeros(len(kept) + len(records), dtype=np.int64)
    x[kept] = whole
    point = x.tolist()
    for variable, offset, inputs, factors, table in reversed(records):
        t = offset + sum(map(mul, factors, map(point.__getitem__, inputs)))
        point[variable] = table[t] if 0 <= t < len(table) else t
        if (table and not 0 <= t < len(table)) or not -(2**63) <= point[variable] < 2**63:
            raise InputError(
                "The point is outside the reduced problem's bounds; give a feasible one."
            )
    return np.array(point, dtype=np.int64)


def postsolve_bits(Y: np.ndarray, kept: Integers, records: Sequence[Record]) -> np.ndarray:
    """`postsolve` for each row of Y, where the original problem is binary."""
    if 0 < len(Y) < _FEWEST_TOGETHER:
        return np.array([postsolve(y, kept, records) for y in Y], dtype=np.int8)
    X = np.zeros((len(kept) + len(records), len(Y)), dtype=np.int8)
    X[kept] = Y.T
    for variable, offset, inputs, factors, table in reversed(records):
        t = offset + np.dot(factors, X[list(inputs)]) if inputs else offset
        X[variable] = np.array(table)[t] if table else t
    return X.T
