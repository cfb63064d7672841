"""What `solver=auto` picks. `scripts/benchmark.py solvers shapes` is the evidence."""

import numpy as np

from iqp_core.problem import Problem
from iqp_core.solvers import load_backend

# Up to this size the native solver's lower overhead decides.
_TINY = 6
_LARGEST_CONVEXITY_TEST = 1_000


def choose_solver(problem: Problem) -> str:
    """The back end that is usually faster on problems of this shape: `native` or `scip`."""
    problem = problem.as_minimization()
    if load_backend("native").refusal(problem):
        return "scip"
    suits_scip = problem.n > _TINY and (
        _has_many_sparse_rows(problem) or _has_sparse_repulsion(problem) or _is_convex(problem)
    )
    return "scip" if suits_scip else "native"


def _has_many_sparse_rows(problem: Problem) -> bool:
    """Packing and assignment models with a separable objective need a true LP and cuts."""
    rows = len(problem.b_ub) + len(problem.b_eq)
    if rows < 50:
        return False
    entries = np.count_nonzero(problem.A_ub) + np.count_nonzero(problem.A_eq)
    return bool(entries < 0.2 * rows * problem.n and problem.is_separable)


def _has_sparse_repulsion(problem: Problem) -> bool:
    """The native bounds neglect positive products, and a few are cheap for SCIP to linearise."""
    if problem.n < 60 or not (problem.upper - problem.lower <= 1).all():
        return False
    positive = np.count_nonzero(problem.Q > 0) - np.count_nonzero(problem.Q.diagonal() > 0)
    return bool(positive > problem.n and np.count_nonzero(problem.Q) < 0.15 * problem.Q.size)


def _is_convex(problem: Problem) -> bool:
    """The continuous relaxation of a convex, non-separable objective is far tighter than ours."""
    if problem.n > _LARGEST_CONVEXITY_TEST or problem.Q.diagonal().min() <= 0:
        return False
    if problem.is_separable:
        return False
    try:
        np.linalg.cholesky(problem.Q + np.diag(1e-9 * problem.Q.diagonal()))
    except np.linalg.LinAlgError:
        return False
    return True
