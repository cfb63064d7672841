"""The optimum of a small problem, by listing its points."""

import math
from fractions import Fraction

import numpy as np

from iqp_core.forms.implied_bounds import implied_bounds
from iqp_core.problem import Floats, Problem

_MOST_ENTRIES = 2_000_000
# Floats only shortlist, with this much room for rounding. The exact methods decide.
_DOUBT = 1e-9


class TooLarge(Exception):
    """The problem has too many points to list, or no end of them."""


def best_point(problem: Problem) -> Floats | None:
    """An optimal point, or None if none is feasible."""
    points = _candidates(problem)
    sign = -1 if problem.maximize else 1
    values = sign * ((points @ problem.Q + problem.c) * points).sum(axis=1)
    reach = np.abs(points).max(axis=0, initial=0)
    doubt = _DOUBT * (reach @ np.abs(problem.Q) + np.abs(problem.c)) @ reach
    is_exact = doubt < 1e3 and not ((2 * problem.Q % 1).any() or (problem.c % 1).any())
    best, least, last = None, Fraction(0), math.inf
    for i in np.argsort(values, kind="stable"):
        if values[i] > last:
            break
        if problem.is_feasible(points[i]):
            if is_exact:
                return points[i]
            value = sign * problem.exact_objective(points[i])
            if best is None or value < least:
                best, least, last = points[i], value, min(last, values[i] + doubt)
    return best


def _candidates(problem: Problem) -> Floats:
    """Points that include all the feasible ones, built one variable at a time."""
    lower, upper = problem.lower, problem.upper
    if not np.isfinite(upper - lower).all() or (upper - lower > 100).any():
        lower, upper = implied_bounds(problem)
    if (lower > upper).any():
        return np.zeros((0, problem.n))
    if not np.isfinite(upper - lower).all():
        raise TooLarge
    A = np.vstack((problem.A_ub, problem.A_eq, -problem.A_eq))
    b = np.concatenate((problem.b_ub, problem.b_eq, -problem.b_eq))
    least = np.minimum(A * lower, A * upper)
    sizes = np.abs(b) + np.abs(A) @ np.maximum(np.abs(lower), np.abs(upper))
    points, room = np.zeros((1, 0)), (b - least.sum(axis=1) + _DOUBT * sizes)[None]
    for j in range(problem.n):
        if len(points) * (upper[j] - lower[j] + 1) * (len(b) + j + 1) > _MOST_ENTRIES:
            raise TooLarge
        values = np.arange(lower[j], upper[j] + 1)
        left = room[:, None] - (np.outer(values, A[:, j]) - least[:, j])
        point, value = np.nonzero((left >= 0).all(axis=2))
        points, room = np.column_stack((points[point], values[value])), left[point, value]
    return points
