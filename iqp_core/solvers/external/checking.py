"""Believe a general solver only where exact arithmetic agrees with it."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from iqp_core.errors import SolverError
from iqp_core.problem import Floats, Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.external import ties
from iqp_core.solvers.external.box import box_bound, confine, fix_monotone
from iqp_core.solvers.external.model import Claim, Model
from iqp_core.solvers.external.rays import has_ray
from iqp_core.solvers.external.scaling import scaled_model
from iqp_core.solvers.external.search import RESOLUTION, Job, Search

_ATTEMPTS = 6


def minimize_checked(job: Job, problem: Problem) -> Outcome:
    """Minimise with the job's engine. Raises `SolverError` rather than return a doubtful answer."""
    search = Search(job, problem)
    if (search.lower > search.upper).any():
        return Outcome(Status.INFEASIBLE, None, math.inf)
    search.offer(np.clip(0, search.lower, search.upper))
    if search.is_wide():
        # With a point in hand, "infeasible or unbounded" has one meaning left.
        if search.best is None:
            start = _solve(Search(replace(job, report=_ignore), _without_objective(problem)))
            if start.x is None:
                return start if start.status == Status.INFEASIBLE else search.unfinished()
            search.offer(start.x.astype(np.float64))
        value = float(search.best_value)
        search.lower, search.upper = confine(problem, search.lower, search.upper, value)
        if _is_unbounded(search):
            return Outcome(Status.UNBOUNDED, None, -math.inf)
    return _solve(search)


def _is_unbounded(search: Search) -> bool:
    problem, bounds = search.problem, (search.lower, search.upper)
    if search.best is None or box_bound(problem.Q, problem.c, *bounds) > -math.inf:
        return False
    search.job.report(search.unfinished())
    return has_ray(problem, *bounds, search.best, partial(_negative_point, search.job))


def _negative_point(job: Job, problem: Problem) -> Floats | None:
    origin = np.zeros(problem.n)
    model = scaled_model(problem, problem.lower, problem.upper, origin, attempt=0)
    claim = job.engine.run(replace(model, is_probe=True), job.deadline, 1, _ignore)
    return None if claim.y is None else claim.point(origin)


def _solve(search: Search) -> Outcome:
    problem, job = search.problem, search.job
    x = np.zeros(problem.n)
    for attempt in range(_ATTEMPTS):
        if attempt or search.is_wide() or _has_a_dominant_cost(problem):
            search.lower, search.upper = fix_monotone(problem, search.lower, search.upper)
        if (search.lower == search.upper).all() and search.offer(search.lower) is not None:
            return search.proved()
        least = box_bound(problem.Q, problem.c, search.lower, search.upper)
        search.floor = math.nextafter(least + problem.constant, -math.inf)
        job.report(search.unfinished())

        centre = search.centre_near(np.clip(x, search.lower, search.upper))
        model = scaled_model(problem, search.lower, search.upper, centre, attempt)
        model, claim = _run_twice_if_strict(search, model, centre)
        if claim.status == Status.INFEASIBLE and search.best is None:
            return Outcome(Status.INFEASIBLE, None, math.inf, search.nodes)
        if claim.status == Status.OPTIMAL and _confirms(search, model, claim, centre):
            return ties.settle(search, model, claim, centre)
        if claim.status == Status.TIME_LIMIT or time.monotonic() >= job.deadline:
            return search.unfinished(search.safe_bound(model.objective, claim))
        if claim.status == Status.OPTIMAL and not search.is_in_range(model.objective):
            raise SolverError(
                f"Within these bounds the objective may reach {least:.0e}, which is more than "
                f"{job.engine.name} can resolve. Tighten the bounds, or use solver=native."
            )
        x = x if claim.y is None else claim.point(centre)
    raise search.failure()


def _has_a_dominant_cost(problem: Problem) -> bool:
    """Such a cost drowns the others, so it is best to settle its variable beforehand."""
    sizes = np.abs(np.concatenate((problem.c[problem.c != 0], problem.Q[problem.Q != 0])))
    return bool(10 * RESOLUTION * sizes.max(initial=0) > sizes.min(initial=np.inf))


def _run_twice_if_strict(search: Search, model: Model, centre: Floats) -> tuple[Model, Claim]:
    """Unusual settings have faults of their own, so the usual ones get a chance to refute."""
    claim = search.run(model, centre)
    if not model.strict or claim.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        return model, claim
    before, usual = search.best_value, replace(model, strict=False)
    second = search.run(usual, centre, is_reported=False)
    if search.best_value < before:
        return usual, second
    is_cut_short = second.status == Status.TIME_LIMIT
    return model, replace(claim, status=Status.TIME_LIMIT) if is_cut_short else claim


def _confirms(search: Search, model: Model, claim: Claim, centre: Floats) -> bool:
    """Whether the solver's bound meets the recomputed objective of the best point."""
    objective = model.objective
    if claim.y is None or not search.is_in_range(objective):
        return False
    x = claim.point(centre)
    value, blur = search.offer(x), RESOLUTION * objective.size_at(x - centre)
    if value is None or (blur > 0.1 and (search.centre_near(x) != centre).any()):
        return False
    if ties.are_possible(search, objective, x - centre):
        return claim.bound - ties.doubt(objective, x - centre) < objective.scaled(search.best_value)
    if objective.neglected:
        return False
    miss = max(abs(objective.scaled(known) - claim.bound) for known in (value, search.best_value))
    return miss <= (0.5 if objective.is_integral else blur + 1e-5)


def _without_objective(p: Problem) -> Problem:
    return Problem(None, np.zeros(p.n), p.A_ub, p.b_ub, p.A_eq, p.b_eq, p.lower, p.upper)


def _ignore(news: object) -> None:
    """Progress on a side problem says nothing of the real one."""
