"""What `solver=auto` picks. `scripts/benchmark.py solvers shapes` is the evidence."""

import numpy as np

from iqp_core.matrices import is_sparse, values_of
from iqp_core.problem import Problem
from iqp_core.solvers import load_backend

# Up to this size the native solver's lower overhead decides.
_TINY = 6
_MANY_ROWS, _SPARSE = 50, 0.2
# A sparse model with more variables than this is slow to make dense, and no native bound suits it.
_LARGE = 3000


def choose_solver(problem: Problem) -> str:
    """The back end that `auto` begins with: `native` or `scip`."""
    problem = problem.as_minimization()
    if (problem.n > _TINY and _needs_a_true_lp(problem)) or load_backend("native").refusal(problem):
        return "scip"
    return "native"


def _needs_a_true_lp(problem: Problem) -> bool:
    """Many sparse rows, or mostly signed ones, beside an objective that leaves the work to them."""
    Q, *matrices = problem.matrices
    rows = len(problem.b_ub) + len(problem.b_eq)
    if not (rows and (problem.is_separable or (problem.n > _LARGE and is_sparse(Q)))):
        return False
    entries = sum(np.count_nonzero(values_of(A)) for A in matrices)
    signed = sum(np.count_nonzero((A < 0).sum(axis=1)) for A in matrices)
    return bool(2 * signed >= rows or (rows >= _MANY_ROWS and entries < _SPARSE * rows * problem.n))
