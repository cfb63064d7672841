"""What the bounds alone say about the objective, and what the objective says about the bounds."""

import math

import numpy as np

from iqp_core.matrices import Matrix, entries
from iqp_core.problem import Floats, Problem

# General solvers search a wider range than this badly or not at all.
WIDE = 1e6
_MARGIN, _MOST_ROUNDS = 1e-9, 20


def box_bound(Q: Matrix, c: Floats, lower: Floats, upper: Floats) -> float:
    """A lower bound on x'Qx + c'x over the box, taking each term at its worst. It may be −∞."""
    nearest, farthest = np.clip(0, lower, upper) ** 2, np.maximum(lower**2, upper**2)
    squares = _least_product(Q.diagonal(), Q.diagonal(), nearest, farthest)
    i, j, q = entries(Q)
    i, j, q = i[below := j < i], j[below], q[below]
    products = _least_product(*_product_range(2 * q, lower[j], upper[j]), lower[i], upper[i])
    terms = np.concatenate((_least_product(c, c, lower, upper), squares, products))
    return float(terms.sum() - _MARGIN * np.abs(terms).sum())


def confine(problem: Problem, lower: Floats, upper: Floats, value: float) -> tuple[Floats, Floats]:
    """Tighter bounds that hold wherever the objective is at most `value`.

    Let y be the wide variables with a positive square. If their quadratic part is at least
    λ·|y|², their slopes are at most G in norm and the other terms at least R, then
    λ·|y|² − G·|y| + R ≤ value, which limits |y|.
    """
    inner = (upper - lower > WIDE) & (problem.matrices[0].diagonal() > 0)
    if not (inner.any() and problem.fits_dense):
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
    (i, j, q), (_, in_ub, a), (_, in_eq, _) = map(entries, problem.matrices)
    may_fall, may_rise = np.isfinite(lower), np.isfinite(upper)
    may_fall[in_eq] = may_rise[in_eq] = may_fall[in_ub[a < 0]] = may_rise[in_ub[a > 0]] = False

    def is_never_negative(terms: Floats, own: Floats) -> np.ndarray:
        sizes = np.bincount(i, np.abs(terms), problem.n) + np.abs(own)
        return np.bincount(i, terms, problem.n) + own >= _MARGIN * sizes

    for _ in range(_MOST_ROUNDS):
        low, high = _product_range(2 * q, lower[j], upper[j])
        with np.errstate(invalid="ignore"):
            falls = (lower < upper) & may_fall & is_never_negative(low, problem.c)
            rises = (lower < upper) & may_rise & is_never_negative(-high, -problem.c) & ~falls
        upper[falls], lower[rises] = lower[falls], upper[rises]
        if not (falls | rises).any():
            break
    return lower, upper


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
