"""Prove a problem unbounded by a ray, which general solvers may chase for ever instead.

A feasible problem is unbounded exactly when some feasible x and integer direction d, which no row
or bound ever stops, have d'Qd < 0, or d'Qd = 0 and (2Qx + c)'d < 0. The solver looks for short
directions first, and what it finds is checked exactly.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from iqp_core.errors import SolverError
from iqp_core.exact import exact_dot, scaled
from iqp_core.problem import Floats, Problem

# Takes a problem, and returns a point with a negative objective if it finds one without delay.
Finder = Callable[[Problem], Floats | None]

_LENGTHS = (1, 30, 10_000)
# (length of d, distance of x from the known point, weight that holds d'Qd at 0)
_FLAT_SEARCHES = ((1, 10, 1e3), (1, 1e4, 1e6), (30, 1e3, 1e6))
_ROUNDING = 1e-13


def has_ray(problem: Problem, lower: Floats, upper: Floats, x: Floats, find: Finder) -> bool:
    """Whether a ray was found. x is a feasible point, and the bounds are the implied ones."""
    down, up = np.isinf(lower), np.isinf(upper)
    free, doubts = down | up, list[bool]()
    Q = problem.Q * np.outer(free, free)

    def cone(form: Floats | None, c: Floats, length: float, A_eq: Floats) -> Problem:
        zeros = np.zeros(len(problem.A_ub)), np.zeros(len(A_eq))
        ends = np.where(down, -length, 0), np.where(up, length, 0)
        return Problem(form, c, problem.A_ub, zeros[0], A_eq, zeros[1], *ends)

    def proves(start: Floats, d: Floats | None) -> bool:
        descent = None if d is None else _descent(problem, start, d)
        if d is None or descent is None:
            return False
        doubts.append(_is_rounding(problem, start, d, *descent))
        return not doubts[-1]

    # Directions with Qd = 0 on the free variables, from x: a linear search.
    straight = np.vstack((problem.A_eq, Q[Q.any(axis=1)]))
    slope = 2 * problem.Q @ x + problem.c
    for length in (*_LENGTHS, 1e9):
        if proves(x, find(cone(None, slope, length, straight))):
            return True
    if Q.any() and np.linalg.eigvalsh(Q[np.ix_(free, free)])[0] < 0:
        for length in _LENGTHS:
            if proves(x, find(cone(Q, np.zeros(problem.n), length, problem.A_eq))):
                return True
    if problem.Q[free].any():
        for length, distance, weight in _FLAT_SEARCHES:
            near = np.maximum(lower, x - distance), np.minimum(upper, x + distance)
            directions = cone(weight * Q, problem.c, length, problem.A_eq)
            pair = find(_start_and_direction(problem, *near, directions))
            if pair is not None and proves(*np.split(pair, 2)):
                return True
    if doubts:
        raise SolverError(
            "The objective falls without end, but only by the rounding of its coefficients, as a "
            "sum of squares may once it is multiplied out. Give the variables bounds."
        )
    return False


def _start_and_direction(problem: Problem, lower: Floats, upper: Floats, cone: Problem) -> Problem:
    """The problem in (x, d) that minimises 2x'Qd plus the cone's own objective."""
    both = np.eye(2)
    return Problem(
        np.block([[np.zeros_like(problem.Q), problem.Q], [problem.Q, cone.Q]]),
        np.concatenate((np.zeros(problem.n), cone.c)),
        np.kron(both, problem.A_ub),
        np.concatenate((problem.b_ub, cone.b_ub)),
        np.kron(both, problem.A_eq),
        np.concatenate((problem.b_eq, cone.b_eq)),
        np.concatenate((lower, cone.lower)),
        np.concatenate((upper, cone.upper)),
    )


def _descent(problem: Problem, x: Floats, d: Floats) -> tuple[Fraction, Fraction] | None:
    """The objective's curvature and slope along d from x, or None if that is no ray."""
    if not problem.is_feasible(x):
        return None
    if np.isfinite(problem.upper[d > 0]).any() or np.isfinite(problem.lower[d < 0]).any():
        return None
    moved = np.flatnonzero(d)
    step = d[moved]
    if any(exact_dot(row, step) > 0 for row in problem.A_ub[:, moved]):
        return None
    if any(exact_dot(row, step) for row in problem.A_eq[:, moved]):
        return None
    Qd = [exact_dot(row, step) for row in problem.Q[:, moved]]
    curvature = sum((q * int(t) for q, t in zip(Qd, d, strict=True)), Fraction(0))
    slope = sum((2 * q * int(t) for q, t in zip(Qd, x, strict=True)), exact_dot(problem.c, d))
    return (curvature, slope) if curvature < 0 or (curvature == 0 and slope < 0) else None


def _is_rounding(
    problem: Problem, x: Floats, d: Floats, curvature: Fraction, slope: Fraction
) -> bool:
    """Whether the fall lies in the last digits of coefficients that have no digit to spare."""
    sizes = np.abs(problem.Q) @ np.abs(d)
    is_flat = curvature >= -_ROUNDING * (sizes @ np.abs(d))
    is_level = slope >= -_ROUNDING * (2 * sizes @ np.abs(x) + np.abs(problem.c) @ np.abs(d))
    return bool(is_flat and is_level) and not scaled(
        np.append(problem.Q[d != 0], problem.c[d != 0])
    )
