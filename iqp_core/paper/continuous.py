"""The continuous relaxation, with its Kuhn–Tucker multipliers and residuals."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg, optimize

from iqp_core.errors import InputError
from iqp_core.paper.kuhn_tucker import Constraints, multipliers_at, polished, residuals_at
from iqp_core.problem import Floats, Problem

MAX_VARIABLES = 1_000
TOLERANCE = 1e-7

_STARTS = 8
_MESSAGES = {
    "global": "The Kuhn–Tucker conditions hold and the problem is convex: the point is global.",
    "stationary": "The Kuhn–Tucker conditions hold, but the problem is not convex: the point is "
    "only stationary, and its value is not a bound on the integer optimum.",
    "not_converged": "No point was found that meets the Kuhn–Tucker conditions: see the residuals.",
    "infeasible": "No real point meets the rows and bounds.",
    "unbounded": "The objective improves without end along a feasible ray.",
}


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The result of `solve_relaxation`.

    `status` is "global", "stationary", "not_converged", "infeasible" or "unbounded"; the last two
    have no point. `objective` is in the problem's own sense. With f the objective as minimised
    (negated if the problem maximises), the multipliers λ, μ, α, β in the order below meet

        ∇f(x) + A_ub'λ + A_eq'μ − α + β = 0,   with λ, α, β ≥ 0.

    `residuals` holds the largest miss in "stationarity", "feasibility" and "complementarity",
    each relative to the size of the terms involved.
    """

    status: str
    is_convex: bool
    x: Floats | None = None
    objective: float | None = None
    multipliers_ub: Floats | None = None
    multipliers_eq: Floats | None = None
    multipliers_lower: Floats | None = None
    multipliers_upper: Floats | None = None
    residuals: dict[str, float] = field(default_factory=dict)

    @property
    def proved_global(self) -> bool:
        return self.status == "global"

    @property
    def message(self) -> str:
        return _MESSAGES[self.status]


def solve_relaxation(problem: Problem) -> Relaxation:
    """Solve the problem without integrality. If it is not convex, the best of a few starts."""
    if problem.n > MAX_VARIABLES:
        raise InputError(
            f"The model has {problem.n:,} variables; the continuous check takes at most "
            f"{MAX_VARIABLES:,}. Reduce the model first."
        )
    minimized = problem.as_minimization()
    is_convex = _is_convex(minimized)
    if not problem.n:
        if not problem.is_feasible([]):
            return Relaxation("infeasible", is_convex)
        return _judged(problem, np.zeros(0), is_convex)
    first = _vertex(minimized, np.zeros(problem.n))
    if first is None:
        return Relaxation("infeasible", is_convex)
    if any(_falls_for_ever(minimized, first, d) for d in _directions(minimized)):
        return Relaxation("unbounded", is_convex)

    results = []
    for start in _starts(minimized, first):
        # A second run is scaled to where the first one ended.
        for _ in range(3):
            start = _descend(minimized, start)
            results.append(_judged(problem, polished(minimized, start), is_convex))
            if results[-1].status != "not_converged":
                break
            if _falls_for_ever(minimized, first, _direction_like(minimized, start - first)):
                return Relaxation("unbounded", is_convex)
        if results[-1].proved_global:
            return results[-1]
    converged = [result for result in results if result.status != "not_converged"]
    if not converged:
        return min(results, key=lambda result: max(result.residuals.values()))
    return min(converged, key=lambda result: minimized.objective(np.asarray(result.x)))


def _judged(problem: Problem, x: Floats, is_convex: bool) -> Relaxation:
    minimized = problem.as_minimization()
    constraints = Constraints.of(minimized)
    multipliers = multipliers_at(minimized, constraints, x)
    residuals = residuals_at(minimized, constraints, x, multipliers)
    status = "global" if is_convex else "stationary"
    if not all(residual <= TOLERANCE for residual in residuals.values()):
        status = "not_converged"
    ub, eq, lower, upper = constraints.split(multipliers)
    return Relaxation(status, is_convex, x, problem.objective(x), ub, eq, lower, upper, residuals)


def _is_convex(problem: Problem) -> bool:
    """Whether Q is positive semidefinite on the directions that the equalities leave open."""
    moving = problem.lower < problem.upper
    Q, A_eq = problem.Q[np.ix_(moving, moving)], problem.A_eq[:, moving]
    # Scaling to a unit diagonal keeps a large square from hiding a small negative one.
    scale = np.sqrt(np.abs(Q.diagonal()))
    scale[scale == 0] = 1.0
    Q = Q / np.outer(scale, scale)
    rounding = 1e-14 * np.abs(Q).sum(axis=1).max(initial=0.0)
    if A_eq.any():
        basis = linalg.null_space(A_eq / scale)
        Q = basis.T @ Q @ basis
    return bool(np.linalg.eigvalsh(Q).min(initial=0.0) >= -rounding)


def _vertex(p: Problem, cost: Floats) -> Floats | None:
    """A feasible point that minimises cost'x, if there is one."""
    if (p.lower > p.upper).any():
        return None
    bounds = np.column_stack((p.lower, p.upper))
    result = optimize.linprog(cost, p.A_ub, p.b_ub, p.A_eq, p.b_eq, bounds)
    return result.x if result.success else None


def _starts(problem: Problem, first: Floats) -> Iterator[Floats]:
    """The first point, then those that push furthest along the most promising variables."""
    yield first
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.where(problem.A_ub > 0, problem.b_ub[:, None] / problem.A_ub, np.inf)
    reach = np.minimum(room.min(axis=0, initial=np.inf), problem.upper)
    reach = np.where(np.isfinite(reach), reach, 1.0)
    promise = problem.Q.diagonal() * reach**2 + problem.c * reach
    for j in np.argsort(promise, kind="stable")[:_STARTS]:
        start = _vertex(problem, -np.eye(1, problem.n, j)[0])
        if start is not None:
            yield start


def _descend(problem: Problem, start: Floats) -> Floats:
    """SLSQP, on a copy scaled so that the start and the gradient there are near 1."""
    length = max(1.0, np.abs(start).max())
    Q, c = problem.Q * length**2, problem.c * length
    height = (np.abs(Q) @ np.abs(start / length) + np.abs(c)).max() or 1.0
    Q, c = Q / height, c / height
    rows: list[Any] = []
    for A, b, is_equality in (
        (problem.A_ub, problem.b_ub, False),
        (problem.A_eq, problem.b_eq, True),
    ):
        # SLSQP fails on equalities that repeat each other.
        kept = _independent_rows(A) if is_equality else np.flatnonzero(A.any(axis=1))
        if len(kept):
            size = np.abs(A[kept]).max(axis=1)
            right = b[kept] / size / length
            left = right if is_equality else -np.inf
            rows.append(optimize.LinearConstraint(A[kept] / size[:, None], left, right))
    with np.errstate(over="ignore", invalid="ignore"):
        result = optimize.minimize(
            lambda z: (z @ Q @ z + c @ z, 2 * Q @ z + c),
            start / length,
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(problem.lower / length, problem.upper / length),
            constraints=rows,
            options={"ftol": 1e-14, "maxiter": 200 + problem.n},
        )
    x = result.x * length
    return np.clip(x, problem.lower, problem.upper) if (np.abs(x) < 1e100).all() else start


def _independent_rows(A: Floats) -> Any:
    if not A.any():
        return []
    return linalg.qr(A.T, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(A)]


def _cone(p: Problem, A_eq: Floats) -> Problem:
    """The directions that no row or bound stops, cut to the unit box."""
    ends = -1.0 * np.isinf(p.lower), 1.0 * np.isinf(p.upper)
    return Problem(p.Q, 0 * p.c, p.A_ub, 0 * p.b_ub, A_eq, np.zeros(len(A_eq)), *ends)


def _directions(problem: Problem) -> Iterator[Floats | None]:
    """Candidates for a ray. The first settles the question if the problem is convex."""
    yield _vertex(_cone(problem, np.vstack((problem.A_eq, problem.Q))), problem.c)
    cone = _cone(problem, problem.A_eq)
    for j in np.argsort(problem.Q.diagonal(), kind="stable")[:_STARTS]:
        for sign in (1.0, -1.0):
            d = _vertex(cone, sign * np.eye(1, problem.n, j)[0])
            if d is not None and d.any():
                yield d
                yield _direction_like(problem, _descend(cone, d))


def _direction_like(problem: Problem, step: Floats) -> Floats | None:
    """The step without its bounded parts, if no row stops it."""
    stopped = np.isfinite(np.where(step > 0, problem.upper, problem.lower))
    d = np.where(stopped | (np.abs(step) < 1e-9 * np.abs(step).max()), 0.0, step)
    A = np.vstack((problem.A_ub, problem.A_eq, -problem.A_eq))
    return d if (1e-12 * np.abs(A) @ np.abs(d) >= A @ d).all() else None


def _falls_for_ever(problem: Problem, x: Floats, d: Floats | None) -> bool:
    if d is None:
        return False
    size = np.abs(problem.Q) @ np.abs(d)
    curvature, slope = d @ problem.Q @ d, (2 * problem.Q @ x + problem.c) @ d
    is_flat = curvature <= 1e-15 * size @ np.abs(d)
    is_falling = slope < -TOLERANCE * (2 * size @ np.abs(x) + np.abs(problem.c) @ np.abs(d))
    return bool(curvature < -TOLERANCE * size @ np.abs(d) or (is_flat and is_falling))
