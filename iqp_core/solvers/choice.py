"""What `solver=auto` picks. `scripts/benchmark.py solvers shapes` is the evidence."""

import numpy as np

from iqp_core.problem import Problem
from iqp_core.solvers import load_backend

# Up to this size the native solver's lower overhead decides.
_TINY = 6


def choose_solver(problem: Problem) -> str:
    """The back end that `auto` begins with: `native` or `scip`."""
    problem = problem.as_minimization()
    if load_backend("native").refusal(problem):
        return "scip"
    return "scip" if problem.n > _TINY and _has_many_sparse_rows(problem) else "native"


def _has_many_sparse_rows(problem: Problem) -> bool:
    """Packing and assignment models with a separable objective need a true LP and cuts."""
    rows = len(problem.b_ub) + len(problem.b_eq)
    if rows < 50:
        return False
    entries = np.count_nonzero(problem.A_ub) + np.count_nonzero(problem.A_eq)
    return bool(entries < 0.2 * rows * problem.n and problem.is_separable)
