"""The annealer as an attempt, for models that the native solver leaves to another."""

import math
import time
from dataclasses import replace

import numpy as np

from iqp_core.compiled.kernel_groups import load
from iqp_core.heuristics.annealer import Annealer
from iqp_core.heuristics.cutoff import LONGEST_SLICE
from iqp_core.incumbent import Incumbent
from iqp_core.matrices import from_entries, values_of
from iqp_core.problem import Integers, Problem
from iqp_core.solution import Status
from iqp_core.solvers import load_backend
from iqp_core.solvers.backend import Goal, Outcome
from iqp_core.solvers.native.kernel_groups import ANNEALER

# It ends once so many runs have reached its best point, or once it has gone without a better one
# for so many sweeps and so many times the work before.
_ENOUGH_HITS, _SWEEPS, _PATIENCE = 3, 300, 10


def anneal(problem: Problem, goal: Goal, deadline: float) -> Outcome:
    started = time.monotonic()
    load([ANNEALER])
    deadline += time.monotonic() - started
    best = Incumbent(problem)
    if goal.start is not None:
        best.offer(goal.start)
    annealer, known, improved_at = Annealer(best), best.x, 0.0
    outcome = Outcome(Status.TIME_LIMIT, None, -math.inf, 0, "annealer")
    while time.monotonic() < deadline and annealer.hits < _ENOUGH_HITS:
        annealer.advance(min(LONGEST_SLICE, 10 * annealer.sweep_work))
        if best.x is not known:
            known, improved_at, outcome = best.x, annealer.work, replace(outcome, x=best.x)
        sweeps = _SWEEPS * (_PATIENCE if known is None else 1)
        is_stale = annealer.work > _PATIENCE * improved_at + sweeps * annealer.sweep_work
        if goal.watch(outcome) or is_stale:
            break
    annealer.offer_best()
    return replace(outcome, x=best.x)


def first_point(problem: Problem, goal: Goal, deadline: float) -> Outcome:
    """From SCIP, which finds one much sooner without the products."""
    found: Integers | None = None

    def watch(outcome: Outcome) -> bool:
        nonlocal found
        found = outcome.x
        return goal.watch(Outcome(Status.TIME_LIMIT, found, -math.inf)) or found is not None

    is_bounded = np.isfinite(problem.upper - problem.lower)
    c = (problem.c + problem.matrices[0].diagonal()) * is_bounded
    linear = problem._with(Q=from_entries((problem.n, problem.n), [], [], []), c=c)
    if values_of(problem.matrices[0]).any():
        watch(load_backend("scip").begin(linear, Goal(watch=watch)).run(deadline, 1, False))
    return Outcome(Status.TIME_LIMIT, found, -math.inf)
