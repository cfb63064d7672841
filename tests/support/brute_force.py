"""The oracle: enumerate every point of a small problem."""

import itertools
import math

import numpy as np


def feasible_points(problem):
    """Every feasible point. Each variable needs a finite bound, or a non-negative row."""
    A = np.vstack([problem.A_ub, problem.A_eq])
    b = np.concatenate([problem.b_ub, problem.b_eq])
    upper = problem.upper.copy()
    for row, right in zip(A, b, strict=True):
        if (row >= 0).all():
            room = right - row @ problem.lower + 1e-9 * (abs(right) + row @ abs(problem.lower))
            used = row > 0
            reach = problem.lower[used] + np.floor(room / row[used] + 1e-6)
            upper[used] = np.minimum(upper[used], reach)
    ranges = [
        range(int(low), int(high) + 1) for low, high in zip(problem.lower, upper, strict=True)
    ]
    count = math.prod(map(len, ranges))
    points = np.array(list(itertools.product(*ranges)), dtype=np.int64).reshape(count, problem.n)
    excess = points @ A.T - b
    excess[:, len(problem.b_ub) :] = np.abs(excess[:, len(problem.b_ub) :])
    doubt = 1e-9 * (np.abs(points) @ np.abs(A.T) + np.abs(b))
    clear, possible = (excess <= -doubt).all(axis=1), (excess <= doubt).all(axis=1)
    for i in np.flatnonzero(possible & ~clear):
        clear[i] = problem.is_feasible(points[i])
    return points[clear]


def optimum(problem):
    """The optimal value in the problem's own sense, or None if it is infeasible."""
    points = feasible_points(problem)
    if not len(points):
        return None
    sign = -1 if problem.maximize else 1
    values = sign * (((points @ problem.Q) * points).sum(axis=1) + points @ problem.c)
    size = np.abs(points)
    doubt = 1e-9 * (((size @ np.abs(problem.Q)) * size).sum(axis=1) + size @ np.abs(problem.c))
    close = points[values - doubt <= (values + doubt).min()]
    return sign * min(sign * problem.objective(x) for x in close)
