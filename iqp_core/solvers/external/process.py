"""Run a general solver in a child process, which is kept for the next solve.

These libraries do not look at the clock while they build, presolve or free a large model, and
they print and occasionally crash. A child can always be stopped: it reports each better point and
bound as it goes, so that nothing is lost when it is.
"""

import math
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from iqp_core.child import Child, Crashed, Late, report
from iqp_core.errors import InputError, SolverError
from iqp_core.labels import Labels
from iqp_core.problem import Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import AtOnce, Backend, Goal, Outcome
from iqp_core.solvers.external.checked_solve import EngineTask
from iqp_core.solvers.external.checking import minimize_checked
from iqp_core.solvers.external.model import Engine

# How long past the deadline a solver may take to stop by itself.
_GRACE_SECONDS = 0.04

# Keyed by process as well as solver, because a forked copy must not share its parent's pipes.
# Each has been sent `_get_ready`, and has yet to be heard.
_idle: defaultdict[tuple[int, str], list[Child]] = defaultdict(list)


def backend(solver: str, **refusals: Any) -> Backend:
    """The back end that runs the `Engine` of this name, such as `scip.Scip`."""
    begin = partial(AtOnce, partial(solve_in_child, solver))
    return Backend(begin, partial(start, solver), **refusals)


def start(solver: str) -> None:
    """Have a child ready, with the solver's library loaded."""
    with _ready_child(solver, math.inf):
        pass


def solve_in_child(
    solver: str, problem: Problem, goal: Goal, deadline: float, threads: int
) -> Outcome:
    """The solver's checked answer, or the last thing it reported if it outstays the deadline."""
    nearest = np.clip(0, problem.lower, problem.upper)
    usable = np.abs(nearest).max() < 2**53 and problem.is_feasible(nearest)
    heard = [Outcome(Status.TIME_LIMIT, nearest.astype(np.int64) if usable else None, -math.inf)]

    def hear(outcome: Outcome) -> None:
        heard[0] = outcome
        if goal.watch(outcome):
            raise Late

    with suppress(Late), _ready_child(solver, deadline + _GRACE_SECONDS) as child:
        # A label may be of a class that only the user's script has.
        problem = problem._with(_labels=Labels())
        child.send(_minimize, solver, problem, goal._replace(watch=report), deadline, threads)
        return child.receive(deadline + _GRACE_SECONDS, on_news=hear)
    return heard[0]


@contextmanager
def _ready_child(solver: str, deadline: float) -> Iterator[Child]:
    child = _take(solver)
    try:
        child.receive(deadline)
        yield child
    except BaseException as error:
        child.close()
        if isinstance(error, Crashed):
            raise SolverError(
                f"The {solver} process ended without an answer: it {error}. "
                "Try a smaller model or another solver."
            ) from None
        if isinstance(error, Exception) and not isinstance(error, InputError | SolverError | Late):
            raise SolverError(f"{solver} failed ({error!r}). Try another solver.") from None
        raise
    # Freeing a large model takes a while, so the answer does not wait for it.
    child.send(_get_ready, solver)
    _idle[os.getpid(), solver].append(child)


def _take(solver: str) -> Child:
    with suppress(IndexError):
        while not (child := _idle[os.getpid(), solver].pop()).alive:
            child.close()
        return child
    child = Child(f"iqp-{solver}")
    child.send(_get_ready, solver)
    return child


@cache
def engine_of(solver: str) -> Engine:
    return getattr(import_module(f"{__package__}.{solver}"), solver.capitalize())()


# What follows runs in the child.


def _get_ready(solver: str) -> None:
    engine_of(solver).release()


def _minimize(solver: str, problem: Problem, *task: Any) -> Outcome:
    return minimize_checked(EngineTask(engine_of(solver), *task), problem)
