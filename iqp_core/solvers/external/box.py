"""What the bounds alone say about the objective, and what the objective says about the bounds."""

import math

import numpy as np

from iqp_core.problem import Floats, Problem

# General solvers search a wider range than this badly or not at all.
WIDE = 1e6
_MARGIN = 1e-9


def box_bound(Q: Floats, c: Floats, lower: Floats, upper: Floats) -> float:
    """A lower bound on x'Qx + c'x over the box, taking each term at its worst. It may be −∞."""
    worst = [_least_product(c, c, lower, upper)]
    nearest = np.clip(0, lower, upper) ** 2
    farthest = np.maximum(lower**2, upper**2)
    worst.append(_least_product(Q.diagonal(), Q.diagonal(), nearest, farthest))
    for j, row in enumerate(Q):
        partners = np.flatnonzero(row[:j])
        low, high = _product_range(2 * row[partners], lower[partners], upper[partners])
        worst.append(_least_product(low, high, lower[j], upper[j]))
    terms = np.concatenate(worst)
    return float(terms.sum() - _MARGIN * np.abs(terms).sum())


def confine(problem: Problem, lower: Floats, upper: Floats, value: float) -> tuple[Floats, Floats]:
    """Tighter bounds that hold wherever the objective is at most `value`.

    Let y be the wide variables with a positive square. If their quadratic part is at least
    λ·|y|², their slopes are at most G in norm and the other terms at least R, then
    λ·|y|² − G·|y| + R ≤ value, which limits |y|.
    """
    inner = (upper - lower > WIDE) & (problem.Q.diagonal() > 0)
    if not inner.any():
        return lower, upper
    curvature = _least_curvature(problem.Q[np.ix_(inner, inner)], lower[inner])
    rest = box_bound(
        problem.Q[np.ix_(~inner, ~inner)], problem.c[~inner], lower[~inner], upper[~inner]
    )
    low, high = _product_range(2 * problem.Q[np.ix_(inner, ~inner)], lower[~inner], upper[~inner])
    falling = np.where(upper[inner] > 0, -(problem.c[inner] + low.sum(axis=1)), 0.0)
    rising = np.where(lower[inner] < 0, problem.c[inner] + high.sum(axis=1), 0.0)
    slope = float(np.linalg.norm(np.maximum(0.0, np.maximum(falling, rising))))
    room = abs(value - problem.constant - rest) + _MARGIN * (abs(value) + abs(problem.constant))
    if curvature <= 0 or not math.isfinite(slope + room):
        return lower, upper
    radius = np.ceil(1.001 * (slope / curvature + math.sqrt(room / curvature)))
    limit = np.where(inner, radius, np.inf)
    return np.maximum(lower, -limit), np.minimum(upper, limit)


def fix_monotone(problem: Problem, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Fix each variable that can go to a bound without raising the objective or breaking a row."""
    lower, upper = lower.copy(), upper.copy()
    for j in np.flatnonzero(~problem.A_eq.any(axis=0)):
        low, high = _product_range(2 * problem.Q[j], lower, upper)
        low, high = np.append(low, problem.c[j]), np.append(high, problem.c[j])
        column = problem.A_ub[:, j]
        if (column >= 0).all() and np.isfinite(lower[j]) and _is_not_negative(low):
            upper[j] = lower[j]
        elif (column <= 0).all() and np.isfinite(upper[j]) and _is_not_negative(-high):
            lower[j] = upper[j]
    return lower, upper


def _is_not_negative(terms: Floats) -> bool:
    return bool(terms.sum() >= _MARGIN * np.abs(terms).sum())


def _least_curvature(Q: Floats, lower: Floats) -> float:
    """A λ with y'Qy ≥ λ·|y|². Positive products of non-negative variables may be left out."""
    helpful = (Q > 0) & np.outer(lower >= 0, lower >= 0) & ~np.eye(len(Q), dtype=bool)
    least = max(np.linalg.eigvalsh(form)[0] for form in (Q, np.where(helpful, 0.0, Q)))
    return float(least - _MARGIN * np.abs(Q).sum(axis=1).max())


def _product_range(a: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return _least_product(a, a, lower, upper), -_least_product(-a, -a, lower, upper)


def _least_product(a_low: Floats, a_high: Floats, b_low: Floats, b_high: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        corners = np.array([a * b for a in (a_low, a_high) for b in (b_low, b_high)])
    # 0 × ∞ is 0 here: the zero is exact and the infinity is never reached.
    return np.where(np.isnan(corners), 0.0, corners).min(axis=0)
