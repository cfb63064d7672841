"""Bounds on the variables that the rows imply."""

import numpy as np

from iqp_core.problem import Floats, Problem

# Rows that feed each other can tighten a bound by one unit a round for ever.
_MAX_ROUNDS = 20
_EPSILON = float(np.finfo(np.float64).eps)


def implied_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """Whole-number (lower, upper) that every feasible point meets. Either may be infinite.

    Each row bounds each of its variables by the room the others leave. Rounding errs outward, so
    no feasible point is lost. If lower > upper anywhere, the problem is infeasible.
    """
    lower, upper = problem.lower.copy(), problem.upper.copy()
    sides = (
        (problem.A_ub, problem.b_ub, 1.0),
        (problem.A_eq, problem.b_eq, 1.0),
        (problem.A_eq, problem.b_eq, -1.0),
    )
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MAX_ROUNDS):
            before = np.concatenate((lower, upper))
            for A, b, sign in sides:
                for row, right in zip(A, b, strict=True):
                    if (lower > upper).any():
                        return lower, upper
                    _tighten(sign * row, sign * right, lower, upper)
            if np.array_equal(before, np.concatenate((lower, upper))):
                break
    return lower + 0.0, upper + 0.0


def _tighten(row: Floats, right: float, lower: Floats, upper: Floats) -> None:
    """Apply row'x ≤ right to the bounds, in place."""
    columns = np.flatnonzero(row)
    a = row[columns]
    least = a * np.where(a > 0, lower[columns], upper[columns])
    endless = ~np.isfinite(least)
    if endless.sum() > 1:
        return
    least[endless] = 0.0
    # Covers the sum's rounding, the decimal reading of the data and the row's own slack.
    margin = (np.count_nonzero(least) + 16) * _EPSILON * (np.abs(least).sum() + abs(right))
    limit = (right - least.sum() + least + margin) / a
    usable = np.isfinite(limit) & (endless if endless.any() else True)
    above, below = usable & (a > 0), usable & (a < 0)
    upper[columns[above]] = np.minimum(upper[columns[above]], np.floor(limit[above]))
    lower[columns[below]] = np.maximum(lower[columns[below]], np.ceil(limit[below]))
