"""Bounds from a strictly convex objective: points as good as a known one fill an ellipsoid."""

from typing import NamedTuple

import numpy as np

from iqp_core.problem import Floats, Integers, Problem

_MOST_VARIABLES, _FARTHEST = 3000, 2.0**39
_EPSILON = float(np.finfo(np.float64).eps)
# Rounding may change Q by this share of its least eigenvalue. The margin is a hundred times that.
_MOST_ERROR, _MARGIN = 1e-4, 0.01


class Ellipsoids(NamedTuple):
    """The level sets of a minimisation. `curvature` is the least eigenvalue of its Q."""

    problem: Problem
    curvature: float

    @classmethod
    def of(cls, problem: Problem) -> "Ellipsoids | None":
        """None unless Q is positive definite beyond doubt."""
        if not (problem.fits_dense and 0 < problem.n <= _MOST_VARIABLES):
            return None
        least, most = np.linalg.eigvalsh(problem.Q)[[0, -1]]
        return (
            cls(problem, least) if _MOST_ERROR * least > problem.n * _EPSILON * abs(most) else None
        )

    def near_centre(self) -> Integers:
        """An integer point within the bounds, by Babai's rounding of one variable at a time."""
        p = self.problem
        centre, R = np.linalg.solve(p.Q, -p.c / 2), np.linalg.cholesky(p.Q).T
        x = centre.copy()
        for j in reversed(range(p.n)):
            best = np.rint(centre[j] - R[j] @ (x - centre) / R[j, j])
            x[j] = np.clip(np.clip(best, p.lower[j], p.upper[j]), -_FARTHEST, _FARTHEST)
        return x.astype(np.int64)

    def box(self, x: Integers) -> tuple[Floats, Floats]:
        """The problem's bounds, tightened so as to keep every point that is no worse than x.

        With h = x − centre, such a point y has |y_j − centre_j|² ≤ h'Qh · (Q⁻¹)_jj.
        """
        p = self.problem
        slope = p.Q @ x + p.c / 2
        h = np.linalg.solve(p.Q, slope)
        radius = np.sqrt(abs(h @ slope) * np.linalg.inv(p.Q).diagonal())
        slope_error = (p.n + 4) * _EPSILON * np.linalg.norm(np.abs(p.Q) @ np.abs(x) + np.abs(p.c))
        radius += _MARGIN * (radius + np.linalg.norm(h)) + 3 * slope_error / self.curvature
        return (
            np.maximum(p.lower, x + np.ceil(-h - radius)),
            np.minimum(p.upper, x + np.floor(-h + radius)),
        )
