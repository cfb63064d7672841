"""The objective times a common denominator, in the forms that `products` needs again and again."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import gcd, lcm
from typing import Any

from .arithmetic import Ranges, exact
from .packed_integers import Packing


class IntegerObjective:
    """f(x) × `scale` = ½x'Hx + c'x, where c and H/2 are whole."""

    def __init__(self, problem: Any) -> None:
        self._Q, sign, c = problem.Q, -1 if problem.maximize else 1, problem.c.tolist()
        entries: set[float] = set().union(*(row.tolist() for row in problem.Q))
        numbers = {value: sign * exact(value) for value in entries.union(c)}
        self.scale = lcm(*(number.denominator for number in numbers.values()))
        self._doubled = {q: int(2 * numbers[q] * self.scale) for q in entries}
        self.largest = max(map(abs, self._doubled.values()))
        self.c = [int(numbers[value] * self.scale) for value in c]
        self.H: Callable[[int], list[int]] = cache(self._row)
        self.encoded: Callable[[int, int], list[bytes]] = cache(self._encoded)
        self._codes: Callable[[int], dict[int, bytes]] = cache(self._codes_of)
        self._corner, self._gradient = [0] * len(c), list(self.c)

    def at(self, x: list[int]) -> tuple[int, list[int]]:
        """The value and the gradient, which is updated from the last call's."""
        for j, (new, old) in enumerate(zip(x, self._corner, strict=True)):
            if new != old:
                pairs = zip(self._gradient, self.H(j), strict=True)
                self._gradient = [slope + (new - old) * h for slope, h in pairs]
        self._corner = list(x)
        terms = zip(x, self.c, self._gradient, strict=True)
        return sum(t * (c + slope) for t, c, slope in terms) // 2, self._gradient

    def granule(self, box: Ranges) -> Fraction:
        """Values in the box differ by its multiples, as q·t² = q·t + 2q·t(t − 1)/2."""
        used = [j for j, ends in enumerate(zip(*box, strict=True)) if ends != (0, 0)]
        by_row = (
            gcd(row[j] // 2 + self.c[j], *(row[i] for i in used))
            for j in used
            for row in [self.H(j)]
        )
        return Fraction(gcd(*by_row), self.scale)

    def _row(self, j: int) -> list[int]:
        return [self._doubled[q] for q in self._Q[j].tolist()]

    def _codes_of(self, width: int) -> dict[int, bytes]:
        return {h: Packing(width).encode(h) for h in self._doubled.values()}

    def _encoded(self, j: int, width: int) -> list[bytes]:
        return list(map(self._codes(width).__getitem__, self.H(j)))
