"""A user's own solver as a back end. Its point is checked exactly, and its bound against it."""

import math
import time
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from iqp_core.errors import SolverError
from iqp_core.matrices import values_of
from iqp_core.problem import Integers, Problem
from iqp_core.solution import Answer, Status
from iqp_core.solvers.backend import AtOnce, Backend, Goal, Outcome
from iqp_core.user_functions import OwnFunction

# As for a solution file, and for a general solver's bound.
_INTEGRALITY, _RESOLUTION = 1e-5, 1e-9


def own_backend(solver: OwnFunction) -> Backend:
    solver.check_takes("solver", "problem", "time_limit")
    return Backend(partial(AtOnce, partial(_minimize, solver)), prepare=lambda: None)


def _minimize(
    solver: OwnFunction, problem: Problem, goal: Goal, deadline: float, threads: int
) -> Outcome:
    left = max(0.0, deadline - time.monotonic())
    # Rounded up, so that a limit of 5 s does not arrive as 4.9999.
    limit, takes = (
        math.ceil(100 * left) / 100 if left < math.inf else None,
        solver.signature().parameters,
    )
    offered = {"gap": goal.gap or None, "start": goal.start}
    extras = {
        key: value for key, value in offered.items() if value is not None and key in list(takes)[2:]
    }
    answer = _as_answer(solver(problem, limit, **extras))
    unproved = Status.TIME_LIMIT if time.monotonic() >= deadline else Status.UNPROVED
    bound = -math.inf if answer.bound is None else answer.bound
    if not isinstance(bound, Real) or math.isnan(bound := float(bound)):
        raise SolverError(f"{solver.name} returned the bound {bound!r:.40}. Give a number or None.")
    nodes = int(answer.nodes)
    x = None if answer.x is None else _checked_point(solver, problem, answer.x)
    # With no point, the one nearest to 0 may still refute the bound.
    known = np.clip(0, problem.lower, problem.upper) if x is None else x
    value = problem.objective(known) if problem.is_feasible(known) else math.inf
    doubt = _RESOLUTION * max(1.0, abs(value)) if value < math.inf else 0.0
    if bound > value + doubt:
        raise SolverError(
            f"{solver.name} returned the lower bound {bound}, but a feasible point has the value "
            f"{value}. The bound must include problem.constant."
        )
    if x is None:
        return Outcome(Status.INFEASIBLE if bound == math.inf else unproved, None, bound, nodes)
    # Whole values leave nothing between, so a bound need only pass the next one down.
    is_proved = (
        bound - value > min(doubt, 0.5) - 1 if _is_integral(problem) else bound >= value - doubt
    )
    return Outcome(Status.OPTIMAL if is_proved else unproved, x, bound, nodes)


def _as_answer(result: Any) -> Answer:
    if hasattr(result, "x") and hasattr(result, "bound"):
        return Answer(result.x, result.bound, getattr(result, "nodes", 0))
    is_pair = isinstance(result, tuple) and len(result) == 2 and not isinstance(result[0], Real)
    return Answer(*result) if is_pair else Answer(result)


def _checked_point(solver: OwnFunction, problem: Problem, given: Any) -> Integers:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = None
    if values is None or values.shape != (problem.n,):
        fault = f"{given!r:.60}, and not Answer(x, bound) with {problem.n} numbers in x"
    elif not ((np.abs(values) < 2**53) & (np.abs(values - np.rint(values)) <= _INTEGRALITY)).all():
        fault = "a point that is not of whole numbers"
    elif not problem.is_feasible(np.rint(values)):
        fault = "a point that breaks a row or bound"
    else:
        return np.rint(values).astype(np.int64)
    raise SolverError(f"{solver.name} returned {fault}.")


def _is_integral(problem: Problem) -> bool:
    """Whether all values of the objective differ by whole numbers."""
    Q = problem.matrices[0]
    return not ((2 * values_of(Q) % 1).any() or ((Q.diagonal() + problem.c) % 1).any())
