"""State rows in small integers, so that a point that breaks one does so by a whole unit."""

import math

import numpy as np

from iqp_core.exact import integer_row
from iqp_core.matrices import each_row
from iqp_core.problem import Floats, Problem
from iqp_core.solvers.external.model import ScaledRow

# With an integrality tolerance of 10⁻⁶, a larger coefficient can hide a whole unit.
_LARGEST_PLAIN = 10**6
_BASE = 2**12
# The largest coefficient kept at each attempt. Later ones keep every digit.
_LONGEST = (_BASE**2, _BASE**3, _BASE**4)


class ScaledRows:
    """The rows over y = x − centre, and the bounds of y and of any carries that they need.

    A row with long coefficients is written out digit by digit, with an integer carry from each
    digit to the next, which is exact. But each digit makes the LP worse conditioned, so early
    attempts relax the row instead: an optimum that meets the true row is the true optimum.
    """

    def __init__(
        self, problem: Problem, lower: Floats, upper: Floats, centre: Floats, attempt: int
    ) -> None:
        self.rows: list[ScaledRow] = []
        # Whether a solver's usual presolve and tolerances may cut off feasible points.
        self.is_delicate = False
        self.lower: list[float] = (lower - centre).tolist()
        self.upper: list[float] = (upper - centre).tolist()
        (_, A_ub, A_eq), is_used = problem.matrices, (lower != 0) | (upper != 0)
        for A, b, is_equality in (A_ub, problem.b_ub, False), (A_eq, problem.b_eq, True):
            for (places, row), right in zip(each_row(A), b, strict=True):
                columns = places[is_used[places]]
                a, low, high = integer_row(row[is_used[places]].tolist(), right)
                used = sum(v * int(x) for v, x in zip(a, centre[columns], strict=True) if x)
                least = low - used if is_equality else None
                self._add(columns.tolist(), a, least, high - used, attempt)

    def _add(
        self, columns: list[int], a: list[int], low: int | None, high: int, attempt: int
    ) -> None:
        sizes = [abs(value) for value in a] or [1]
        if low is None and high >= self._extreme(columns, a, 1):
            return
        if low is not None and low > high:
            self.rows.append(ScaledRow([], [], -math.inf, -1.0))
        elif max(sizes) <= (_BASE if attempt or low is not None else _LARGEST_PLAIN):
            self._add_plain(columns, a, low, high, 1)
        elif not attempt and low is None and max(sizes) <= _LARGEST_PLAIN * min(sizes):
            # The added slack keeps a point that is feasible by a hair clear of the tolerance.
            slack = (abs(high) + max(sizes)) // 10**9
            self._add_plain(columns, a, None, high + slack, max(min(sizes), max(sizes) // 1000))
        else:
            if attempt < len(_LONGEST) and max(sizes) > _LONGEST[attempt]:
                a, low, high = self._shortened(
                    columns, a, low, high, max(sizes) // _LONGEST[attempt] + 1
                )
            self.is_delicate = True
            self._add_by_digits(columns, a, high, is_equality=low == high)
            if low is not None and low != high:
                self._add_by_digits(columns, [-value for value in a], -low, is_equality=False)

    def _shortened(
        self, columns: list[int], a: list[int], low: int | None, high: int, divisor: int
    ) -> tuple[list[int], int | None, int]:
        """A row with smaller coefficients that every feasible point meets, if bounds allow one."""
        quotients, rests = _divided(a, divisor)
        least, most = (self._extreme(columns, rests, sign) for sign in (-1, 1))
        if math.isinf(least) or math.isinf(most):
            return a, low, high
        shorter_low = None if low is None else -((int(most) - low) // divisor)
        return quotients, shorter_low, (high - int(least)) // divisor

    def _add_plain(
        self, columns: list[int], a: list[int], low: int | None, high: int, divisor: int
    ) -> None:
        least = -math.inf if low is None else low / divisor
        self.rows.append(
            ScaledRow(columns, [value / divisor for value in a], least, high / divisor)
        )

    def _add_by_digits(
        self, columns: list[int], a: list[int], right: int, is_equality: bool
    ) -> None:
        """With a = B·p + r and b = B·q + s: a'y ≤ b ⇔ some integer z has r'y − B·z ≤ s and
        p'y + z ≤ q. The same holds for equalities."""
        while max(map(abs, a)) > _BASE:
            quotients, digits = _divided(a, _BASE)
            right, digit = divmod(right, _BASE)
            self.lower.append(float(np.floor((self._extreme(columns, digits, -1) - digit) / _BASE)))
            self.upper.append(float(np.ceil((self._extreme(columns, digits, 1) - digit) / _BASE)))
            columns = [*columns, len(self.lower) - 1]
            self._add_plain(columns, [*digits, -_BASE], digit if is_equality else None, digit, 1)
            a = [*quotients, 1]
        self._add_plain(columns, a, right if is_equality else None, right, 1)

    def _extreme(self, columns: list[int], a: list[int], sign: int) -> float:
        """The largest (sign 1) or smallest (sign −1) value of a'y within the bounds, exactly."""
        total = 0
        for j, value in zip(columns, a, strict=True):
            end = self.upper[j] if sign * value > 0 else self.lower[j]
            if value and math.isinf(end):
                return sign * math.inf
            total += value * int(end) if value else 0
        return total


def _divided(a: list[int], divisor: int) -> tuple[list[int], list[int]]:
    """The nearest quotients, and what they leave."""
    quotients = [(value + divisor // 2) // divisor for value in a]
    return quotients, [value - divisor * p for value, p in zip(a, quotients, strict=True)]
