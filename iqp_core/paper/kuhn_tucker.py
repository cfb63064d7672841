"""The Kuhn–Tucker conditions of a minimisation at a real point."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from iqp_core.problem import Floats, Problem

# A constraint with less relative slack than this counts as binding.
_BINDING = 1e-7


@dataclass(frozen=True, eq=False)
class Constraints:
    """Every row and bound as Gx ≤ h: A_ub, A_eq, −A_eq, lower, upper. An absent bound has h = ∞."""

    G: Floats
    h: Floats
    counts: tuple[int, ...]

    @classmethod
    def of(cls, p: Problem) -> "Constraints":
        G = np.vstack((p.A_ub, p.A_eq, -p.A_eq, -np.eye(p.n), np.eye(p.n)))
        h = np.concatenate((p.b_ub, p.b_eq, -p.b_eq, -p.lower, p.upper))
        return cls(G, h, (len(p.b_ub), len(p.b_eq), len(p.b_eq), p.n))

    def slack(self, x: Floats) -> Floats:
        """h − Gx, relative to the size of each row's terms."""
        size = np.abs(self.G) @ np.maximum(1.0, np.abs(x))
        return (self.h - self.G @ x) / np.where(size > 0, size, 1.0)

    def split(self, multipliers: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The multipliers of the inequalities, equalities, lower bounds and upper bounds."""
        ub, at_most, at_least, lower, upper = np.split(multipliers, np.cumsum(self.counts))
        return ub, at_most - at_least, lower, upper


def multipliers_at(problem: Problem, constraints: Constraints, x: Floats) -> Floats:
    """The non-negative weights on the binding constraints that best cancel the gradient."""
    multipliers = np.zeros(len(constraints.h))
    binding = (constraints.slack(x) <= _BINDING) & constraints.G.any(axis=1)
    if binding.any():
        G = constraints.G[binding]
        size = np.abs(G).max(axis=1)
        gradient = 2 * problem.Q @ x + problem.c
        multipliers[binding] = optimize.nnls(G.T / size, -gradient, maxiter=30 * len(G))[0] / size
    return multipliers


def residuals_at(
    problem: Problem, constraints: Constraints, x: Floats, multipliers: Floats
) -> dict[str, float]:
    pull = np.abs(constraints.G.T) @ multipliers
    size = 2 * np.abs(problem.Q) @ np.maximum(1.0, np.abs(x)) + np.abs(problem.c) + pull
    # Each variable is judged by its own terms, down to the rounding error of the largest.
    size = np.maximum(size, 1e-7 * size.max(initial=0.0) or 1.0)
    miss = 2 * problem.Q @ x + problem.c + constraints.G.T @ multipliers
    slack, used = constraints.slack(x), multipliers > 0
    share = multipliers[used] * (np.abs(constraints.G[used]) / size).max(axis=1, initial=0.0)
    return {
        "stationarity": float((np.abs(miss) / size).max(initial=0.0)),
        "feasibility": float((0.0 - slack).max(initial=0.0)),
        "complementarity": float((share * np.abs(slack[used])).max(initial=0.0)),
    }


def polished(problem: Problem, x: Floats) -> Floats:
    """The stationary point of the face that x lies on, if it is feasible and no worse; else x."""
    near = _BINDING * max(1.0, np.abs(x).max())
    y = np.where(x - problem.lower <= near, problem.lower, x)
    y = np.where(problem.upper - x <= near, problem.upper, y)
    free = (problem.lower < y) & (y < problem.upper)
    constraints = Constraints.of(problem)
    binding = constraints.slack(x)[: len(problem.b_ub)] <= _BINDING
    A = np.vstack((problem.A_ub[binding], problem.A_eq))
    b = np.concatenate((problem.b_ub[binding], problem.b_eq))
    system = np.block(
        [[2 * problem.Q[np.ix_(free, free)], A[:, free].T], [A[:, free], np.zeros((len(b),) * 2)]]
    )
    right = np.concatenate((-(2 * problem.Q @ y + problem.c)[free], b - A @ y))
    if free.any():
        y[free] += np.linalg.lstsq(system, right)[0][: free.sum()]
    size = np.abs(x) @ (np.abs(problem.Q) @ np.abs(x) + np.abs(problem.c))
    is_no_worse = problem.objective(y) <= problem.objective(x) + 1e-6 * size
    return y if is_no_worse and constraints.slack(y).min() >= -1e-12 else x
