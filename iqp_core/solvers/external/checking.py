"""Believe a general solver only where exact arithmetic agrees with it."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from iqp_core.errors import SolverError
from iqp_core.matrices import entries, from_entries
from iqp_core.problem import Floats, Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Goal, Outcome
from iqp_core.solvers.external import ties
from iqp_core.solvers.external.box import box_bound, confine, fix_monotone
from iqp_core.solvers.external.checked_solve import RESOLUTION, CheckedSolve, EngineTask
from iqp_core.solvers.external.model import Claim, ScaledModel
from iqp_core.solvers.external.rays import has_ray
from iqp_core.solvers.external.scaling import scaled_model

_ATTEMPTS = 6


def minimize_checked(job: EngineTask, problem: Problem) -> Outcome:
    """Minimise with the job's engine. Raises `SolverError` rather than return a doubtful answer."""
    solve = CheckedSolve(job, problem)
    if (solve.lower > solve.upper).any():
        return Outcome(Status.INFEASIBLE, None, math.inf)
    solve.best.offer(np.clip(0, solve.lower, solve.upper))
    if solve.is_wide():
        # With a point in hand, "infeasible or unbounded" has one meaning left.
        if solve.best.x is None:
            start = _solve(CheckedSolve(replace(job, goal=Goal()), _without_objective(problem)))
            if start.x is None:
                return start if start.status == Status.INFEASIBLE else solve.unfinished()
            solve.best.offer(start.x.astype(np.float64))
        value = float(solve.best.value)
        solve.lower, solve.upper = confine(problem, solve.lower, solve.upper, value)
        if _is_unbounded(solve):
            return Outcome(Status.UNBOUNDED, None, -math.inf)
    return _solve(solve)


def _is_unbounded(solve: CheckedSolve) -> bool:
    problem, bounds = solve.problem, (solve.lower, solve.upper)
    if solve.best.x is None or box_bound(problem.matrices[0], problem.c, *bounds) > -math.inf:
        return False
    solve.job.report(solve.unfinished())
    # Without dense data the solver runs, but its word alone never makes a problem unbounded.
    return problem.fits_dense and has_ray(
        problem, *bounds, solve.best.x, partial(_negative_point, solve.job)
    )


def _negative_point(job: EngineTask, problem: Problem) -> Floats | None:
    origin = np.zeros(problem.n)
    model = scaled_model(problem, problem.lower, problem.upper, origin, attempt=0)
    claim = job.engine.run(replace(model, is_probe=True), job.deadline, 1, _ignore)
    return None if claim.y is None else claim.point(origin)


def _solve(solve: CheckedSolve) -> Outcome:
    problem, job = solve.problem, solve.job
    x = np.zeros(problem.n)
    for attempt in range(_ATTEMPTS):
        if attempt or solve.is_wide() or _has_a_dominant_cost(problem):
            solve.lower, solve.upper = fix_monotone(problem, solve.lower, solve.upper)
        if (solve.lower == solve.upper).all() and solve.best.offer(solve.lower) is not None:
            return solve.proved()
        least = box_bound(problem.matrices[0], problem.c, solve.lower, solve.upper)
        solve.floor = math.nextafter(least + problem.constant, -math.inf)
        job.report(solve.unfinished())

        centre = solve.centre_near(np.clip(x, solve.lower, solve.upper))
        model = scaled_model(problem, solve.lower, solve.upper, centre, attempt)
        model, claim = _run_twice_if_strict(solve, model, centre)
        if claim.status == Status.INFEASIBLE and solve.best.x is None:
            return Outcome(Status.INFEASIBLE, None, math.inf, solve.nodes)
        if claim.status == Status.OPTIMAL and _confirms(solve, model, claim, centre):
            return ties.settle(solve, model, claim, centre)
        if claim.status == Status.UNPROVED:
            outcome = solve.unfinished(solve.safe_bound(model.objective, claim))
            return replace(outcome, status=Status.UNPROVED)
        if claim.status == Status.TIME_LIMIT or time.monotonic() >= job.deadline:
            return solve.unfinished(solve.safe_bound(model.objective, claim))
        if claim.status == Status.OPTIMAL and not solve.is_in_range(model.objective):
            raise SolverError(
                f"Within these bounds the objective may reach {least:.0e}, which is more than "
                f"{job.engine.name} can resolve. Tighten the bounds, or use solver=native."
            )
        x = x if claim.y is None else claim.point(centre)
    raise solve.failure()


def _has_a_dominant_cost(problem: Problem) -> bool:
    """Such a cost drowns the others, so it is best to settle its variable beforehand."""
    sizes = np.abs(np.append(problem.c[problem.c != 0], entries(problem.matrices[0])[2]))
    return bool(10 * RESOLUTION * sizes.max(initial=0) > sizes.min(initial=np.inf))


def _run_twice_if_strict(
    solve: CheckedSolve, model: ScaledModel, centre: Floats
) -> tuple[ScaledModel, Claim]:
    """Unusual settings have faults of their own, so the usual ones get a chance to refute."""
    claim = solve.run(model, centre)
    if not model.strict or claim.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        return model, claim
    before, usual = solve.best.value, replace(model, strict=False)
    second = solve.run(usual, centre, is_reported=False)
    if solve.best.value < before:
        return usual, second
    is_cut_short = second.status in (Status.TIME_LIMIT, Status.UNPROVED)
    return model, replace(claim, status=Status.TIME_LIMIT) if is_cut_short else claim


def _confirms(solve: CheckedSolve, model: ScaledModel, claim: Claim, centre: Floats) -> bool:
    """Whether the solver's bound meets the recomputed objective of the best point."""
    objective = model.objective
    if claim.y is None or not solve.is_in_range(objective):
        return False
    x = claim.point(centre)
    value, blur = solve.best.offer(x), RESOLUTION * objective.size_at(x - centre)
    if value is None or (blur > 0.1 and (solve.centre_near(x) != centre).any()):
        return False
    if ties.are_possible(solve, objective, x - centre):
        return claim.bound - ties.doubt(objective, x - centre) < objective.scaled(solve.best.value)
    if objective.neglected:
        return False
    miss = max(abs(objective.scaled(known) - claim.bound) for known in (value, solve.best.value))
    return miss <= (0.5 if objective.is_integral else blur + 1e-5)


def _without_objective(p: Problem) -> Problem:
    return p._with(Q=from_entries((p.n, p.n), [], [], []), c=np.zeros(p.n), constant=0.0)


def _ignore(news: object) -> bool:
    """Progress on a side problem says nothing of the real one."""
    return False
