"""Bounds on the variables that the rows imply."""

import numpy as np

from iqp_core.matrices import entries
from iqp_core.problem import Floats, Integers, Problem

# Rows that feed each other can tighten a bound by one unit a round for ever.
_MAX_ROUNDS = 100
_EPSILON = float(np.finfo(np.float64).eps)


def implied_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """Whole-number (lower, upper) that every feasible point meets. Either may be infinite.

    Each row bounds each of its variables by the room the others leave. Rounding errs outward, so
    no feasible point is lost. If lower > upper anywhere, the problem is infeasible.
    """
    lower, upper = problem.lower.copy(), problem.upper.copy()
    _, A_ub, A_eq = problem.matrices
    sides = (A_ub, problem.b_ub), (A_eq, problem.b_eq), (-A_eq, -problem.b_eq)
    rows = [(*entries(A), b) for A, b in sides if len(b)]
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MAX_ROUNDS):
            before = np.concatenate((lower, upper))
            for side in rows:
                if (lower <= upper).all():
                    _tighten(*side, lower, upper)
            if np.array_equal(before, np.concatenate((lower, upper))):
                break
    return lower + 0.0, upper + 0.0


def _tighten(i: Integers, j: Integers, a: Floats, b: Floats, lower: Floats, upper: Floats) -> None:
    """Apply Ax ≤ b, with the entries a at (i, j), to the bounds in place."""

    def by_row(values: np.ndarray) -> np.ndarray:
        return np.bincount(i, values, len(b))[i]

    least = a * np.where(a > 0, lower[j], upper[j])
    endless = ~np.isfinite(least)
    least[endless] = 0.0
    # Covers the sum's rounding, the decimal reading of the data and the row's own slack.
    margin = (by_row(least != 0) + 16) * _EPSILON * (by_row(np.abs(least)) + np.abs(b[i]))
    limit = (b[i] - by_row(least) + least + margin) / a
    usable = np.isfinite(limit) & (by_row(endless) == endless)
    above, below = usable & (a > 0), usable & (a < 0)
    np.minimum.at(upper, j[above], np.floor(limit[above]))
    np.maximum.at(lower, j[below], np.ceil(limit[below]))
