"""The way back from a reduced problem: one list of records, replayed backward."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from iqp_core.errors import InputError
from iqp_core.problem import Integers


class Fixing(NamedTuple):
    variable: int
    value: int


def postsolve(y: ArrayLike, kept: Integers, records: Sequence[Fixing]) -> Integers:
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
    for record in reversed(records):
        x[record.variable] = record.value
    return x
