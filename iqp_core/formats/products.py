"""The quadratic terms of an objective or a row, stored compactly: there may be millions."""

from array import array
from collections.abc import Iterator

import numpy as np

from iqp_core.formats.text import decimal_sum
from iqp_core.matrices import Entries, Matrix, symmetric
from iqp_core.problem import Floats, Integers


class QuadraticTerms:
    """A sum of terms coefficient·x_i·x_j. A pair may come more than once."""

    def __init__(self) -> None:
        self._places, self._values = array("q"), array("d")

    @classmethod
    def of(cls, i: Integers, j: Integers, coefficients: Floats) -> "QuadraticTerms":
        terms, places = cls(), np.minimum(i, j).astype(np.int64) << 32 | np.maximum(i, j)
        terms._places.frombytes(places.tobytes())
        terms._values.frombytes(coefficients.astype(float).tobytes())
        return terms

    def entries(self) -> Entries:
        return *np.divmod(self._places, 2**32), np.array(self._values)

    def __bool__(self) -> bool:
        return bool(self._places)

    def __iter__(self) -> Iterator[tuple[int, int, float]]:
        for place, value in zip(self._places, self._values, strict=True):
            yield *divmod(place, 2**32), value

    def add(self, i: int, j: int, coefficient: float) -> None:
        self._places.append(min(i, j) << 32 | max(i, j))
        self._values.append(coefficient)

    def variables(self) -> set[int]:
        return set(np.unique(np.divmod(self._places, 2**32)).tolist()) if self else set()

    def remove(self, j: int) -> list[tuple[int, float]]:
        """Take out the terms with x_j, and return the other factor and coefficient of each."""
        places, values = np.asarray(self._places), np.asarray(self._values)
        first, second = np.divmod(places, 2**32)
        has_j = (first == j) | (second == j)
        self._places = array("q", places[~has_j].tobytes())
        self._values = array("d", values[~has_j].tobytes())
        return list(zip((first + second - j)[has_j].tolist(), values[has_j].tolist(), strict=True))

    def matrix(self, kept: Integers) -> Matrix | None:
        """The symmetric Q of x'Qx over the variables `kept`, which increase."""
        if not self:
            return None
        *pairs, values = summed(np.asarray(self._places), np.asarray(self._values))
        i, j = kept.searchsorted(pairs)
        return symmetric(len(kept), i, j, np.where(i == j, values, values / 2))


def summed(places: Integers, values: Floats) -> Entries:
    """Each place i·2³² + j once, as i and j, with the sum of its values."""
    order = np.argsort(places, kind="stable")
    places, values = places[order], values[order]
    is_last = np.diff(places, append=-1) != 0
    for k in np.flatnonzero(~is_last):
        values[k + 1] = decimal_sum(values[k], values[k + 1])
    return places[is_last] >> 32, places[is_last] % 2**32, values[is_last]
