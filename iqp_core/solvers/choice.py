"""What `solver=auto` picks. `scripts/benchmark.py solvers shapes` is the evidence."""

from iqp_core.problem import Problem
from iqp_core.solvers import load_backend


def choose_solver(problem: Problem) -> str:
    """The back end that is usually faster on problems of this shape."""
    return "scip" if load_backend("native").refusal(problem.as_minimization()) else "native"
