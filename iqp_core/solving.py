"""Reduce, hand the rest to a back end, and check its answer against the original data."""

import math
import time
from numbers import Integral, Real
from typing import Any

import numpy as np

from iqp_core.compiled.parts import Part, load
from iqp_core.errors import InputError, SolverError
from iqp_core.own import OwnFunction, is_own_name
from iqp_core.problem import Problem
from iqp_core.reduction import reduce
from iqp_core.rules.compiling import parts_of
from iqp_core.rules.own import links_of
from iqp_core.solution import Solution, Status
from iqp_core.solvers import check_solver, load_backend
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.choice import choose_solver


def solve(
    problem: Problem,
    rules: Any = "strong",
    solver: Any = "auto",
    time_limit: float | None = None,
    threads: int = 1,
) -> Solution:
    """Solve exactly, after reducing with the rule set `rules`.

    `rules` is as in `reduce`, and `solver` may be a user's function or its import path.
    `time_limit` is in seconds, and covers reducing and solving but not loading or compiling code.
    At the limit the result holds the best point found and a valid bound.
    """
    _check_arguments(problem, solver, time_limit, threads)
    load(kernel_parts(rules, None, has_single_row(problem)))
    started = time.monotonic()
    allowed = math.inf if time_limit is None else time_limit
    reduction = None
    if rules != "none":
        reduction = reduce(problem, rules, deadline=started + allowed / 2)
    remaining = (problem if reduction is None else reduction.problem).as_minimization()

    chosen = _choose_backend(remaining, solver)
    backend = load_backend(chosen)
    name = OwnFunction.of(chosen).name if is_own_name(chosen) else chosen
    loading_from = time.monotonic()
    backend.prepare()
    started += time.monotonic() - loading_from
    if remaining.n and (remaining.lower <= remaining.upper).all():
        outcome = backend.minimize(remaining, started + allowed, threads)
    else:
        outcome = _settle_without_search(remaining)

    x, objective = outcome.x, None
    bound = -outcome.bound if problem.maximize else outcome.bound
    if x is not None:
        x = x if reduction is None else reduction.restore(x)
        if not problem.is_feasible(x):
            raise SolverError(
                f"{name} returned a point that breaks a row or bound of the original problem. "
                "Rescale the rows to integers of moderate size, or try another solver."
            )
        objective = problem.objective(x)
        if outcome.status == Status.OPTIMAL:
            bound = objective
        else:
            bound = max(bound, objective) if problem.maximize else min(bound, objective)
    seconds = time.monotonic() - started
    return Solution(outcome.status, x, objective, bound, outcome.nodes, seconds, name)


def warm_up(rules: Any = "strong", solver: Any = "auto", *, single_row: bool = True) -> None:
    """Compile or load what `reduce` and `solve` will need, so that later timings leave it out.

    With `single_row=False`, what only a problem with one row can use is left out.
    """
    if solver is not None:
        check_solver(solver)
    load(kernel_parts(rules, solver, single_row))
    if solver is not None:
        load_backend(solver).prepare()
        load(load_backend(solver).later_parts)


def kernel_parts(rules: Any, solver: Any, single_row: bool) -> list[Part]:
    links = [link for link in links_of(rules) if isinstance(link, str)]
    parts = [part for link in links for part in parts_of(link, single_row)]
    return [*parts, *(load_backend(solver).parts if solver else ())]


def has_single_row(problem: Problem) -> bool:
    return len(problem.b_ub) == 1 and not len(problem.b_eq)


def _check_arguments(problem: object, solver: Any, time_limit: object, threads: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve takes a Problem, not {type(problem).__name__}: build one, or call read(path)."
        )
    check_solver(solver, problem, early=True)
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise InputError(f"time_limit={time_limit} is not valid: give seconds, or None.")
    if not isinstance(threads, Integral) or not 1 <= int(threads) <= 256:
        raise InputError(f"threads={threads} is not valid: give a whole number from 1 to 256.")


def _choose_backend(remaining: Problem, solver: Any) -> Any:
    if solver == "auto":
        return choose_solver(remaining)
    check_solver(solver, remaining)
    return solver


def _settle_without_search(problem: Problem) -> Outcome:
    """The answer for a problem with no variables, or with bounds that cross."""
    origin = np.zeros(problem.n, dtype=np.int64)
    if problem.is_feasible(origin):
        return Outcome(Status.OPTIMAL, origin, problem.constant)
    return Outcome(Status.INFEASIBLE, None, math.inf)
