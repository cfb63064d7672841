"""Believe a general solver only where exact arithmetic agrees with it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from iqp_core.bounds import implied_bounds
from iqp_core.errors import SolverError
from iqp_core.exact import LARGEST_EXACT_INTEGER
from iqp_core.problem import Floats, Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.external.box import WIDE, box_bound, confine, fix_monotone
from iqp_core.solvers.external.model import Claim, Engine, Model, Objective
from iqp_core.solvers.external.rays import has_ray
from iqp_core.solvers.external.scaling import exact_value, scaled_model
from iqp_core.solvers.external.ties import without_point

_ATTEMPTS = 6
_TIES = 50
# A variable further than this from 0 is measured from its last value instead.
_NEAR = 64
# Solvers compare objective values to about nine digits.
_RESOLUTION = 1e-9
# Solvers take 10²⁰ for infinity, and call wrong points optimal when the objective can reach it.
_DEEPEST = 1e19


@dataclass(frozen=True)
class Job:
    engine: Engine
    deadline: float
    threads: int
    # Receives each better point or bound, in case the job is stopped from outside.
    report: Callable[[Outcome], None]


def minimize_checked(job: Job, problem: Problem) -> Outcome:
    """Minimise with the job's engine. Raises `SolverError` rather than return a doubtful answer."""
    search = _Search(job, problem)
    if (search.lower > search.upper).any():
        return Outcome(Status.INFEASIBLE, None, math.inf)
    search.offer(np.clip(0, search.lower, search.upper))
    if search.is_wide():
        # With a point in hand, "infeasible or unbounded" has one meaning left.
        if search.best is None:
            start = _Search(replace(job, report=_ignore), _without_objective(problem)).solve()
            if start.x is None:
                return start if start.status == Status.INFEASIBLE else search.unfinished()
            search.offer(start.x.astype(np.float64))
        if search.proves_unbounded():
            return Outcome(Status.UNBOUNDED, None, -math.inf)
    return search.solve()


class _Search:
    def __init__(self, job: Job, problem: Problem) -> None:
        self.job, self.problem = job, problem
        self.lower, self.upper = implied_bounds(problem)
        self.best: Floats | None = None
        self.best_value: Fraction | float = math.inf
        self.floor = -math.inf
        self.nodes = 0

    def is_wide(self) -> bool:
        return bool((self.upper - self.lower > WIDE).any())

    def offer(self, x: Floats) -> Fraction | None:
        """Keep x if it is the best point yet. Its exact value, or None if it is not feasible."""
        if not (np.abs(x).max() <= LARGEST_EXACT_INTEGER and self.problem.is_feasible(x)):
            return None
        value = exact_value(self.problem, x)
        if value < self.best_value:
            self.best, self.best_value = x, value
        return value

    def proves_unbounded(self) -> bool:
        assert self.best is not None
        problem = self.problem
        self.lower, self.upper = confine(problem, self.lower, self.upper, float(self.best_value))
        if box_bound(problem.Q, problem.c, self.lower, self.upper) > -math.inf:
            return False
        self.job.report(self.unfinished())
        return has_ray(problem, self.lower, self.upper, self.best, self._negative_point)

    def solve(self) -> Outcome:
        problem, job = self.problem, self.job
        x = np.clip(0, self.lower, self.upper)
        for attempt in range(_ATTEMPTS):
            if attempt or self.is_wide():
                self.lower, self.upper = fix_monotone(problem, self.lower, self.upper)
            if (self.lower == self.upper).all() and self.offer(self.lower) is not None:
                return self._proved()
            least = box_bound(problem.Q, problem.c, self.lower, self.upper)
            self.floor = math.nextafter(least + problem.constant, -math.inf)
            job.report(self.unfinished())
            x = np.clip(x, self.lower, self.upper)
            centre = self._centre_near(x)
            model = scaled_model(problem, self.lower, self.upper, centre, attempt)
            model, claim = self._run_twice_if_strict(model, centre)
            if claim.status == Status.INFEASIBLE and self.best is None:
                return Outcome(Status.INFEASIBLE, None, math.inf, self.nodes)
            value = None
            if claim.y is not None:
                x = centre + np.rint(claim.y[: len(x)])
                value = self.offer(x)
            if claim.status == Status.OPTIMAL and self._confirms(model, claim, x, centre, value):
                return self._settle_ties(model, claim, centre)
            if claim.status == Status.TIME_LIMIT or time.monotonic() >= job.deadline:
                return self.unfinished(self._safe_bound(model.objective, claim))
            if claim.status == Status.OPTIMAL and not self._is_in_range(model.objective):
                raise SolverError(
                    f"Within these bounds the objective may reach {least:.0e}, which is more than "
                    f"{job.engine.name} can resolve. Tighten the bounds, or use solver=native."
                )
        raise self._failure()

    def unfinished(self, bound: float = -math.inf) -> Outcome:
        x = None if self.best is None else self.best.astype(np.int64)
        return Outcome(Status.TIME_LIMIT, x, max(bound, self.floor), self.nodes)

    def _centre_near(self, x: Floats) -> Floats:
        # Fixed variables drop out this way. Left in, they mislead Gurobi when presolve is off.
        return np.where((np.abs(x) > _NEAR) | (self.lower == self.upper), x, 0.0)

    def _run_twice_if_strict(self, model: Model, centre: Floats) -> tuple[Model, Claim]:
        """Unusual settings have faults of their own, so the usual ones get a chance to refute."""
        claim = self._run(model, centre)
        if not model.strict or claim.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            return model, claim
        before, usual = self.best_value, replace(model, strict=False)
        second = self.job.engine.run(usual, self.job.deadline, self.job.threads, _ignore)
        self.nodes += second.nodes
        if second.y is not None:
            self.offer(centre + np.rint(second.y[: len(centre)]))
        if self.best_value < before:
            return usual, second
        is_cut_short = second.status == Status.TIME_LIMIT
        return model, replace(claim, status=Status.TIME_LIMIT) if is_cut_short else claim

    def _run(self, model: Model, centre: Floats) -> Claim:
        job = self.job

        def listen(claim: Claim) -> None:
            if claim.y is not None:
                self.offer(centre + np.rint(claim.y[: len(centre)]))
            outcome = self.unfinished(self._safe_bound(model.objective, claim))
            job.report(replace(outcome, nodes=self.nodes + claim.nodes))

        claim = job.engine.run(model, job.deadline, job.threads, listen)
        self.nodes += claim.nodes
        if claim.y is not None:
            self.offer(centre + np.rint(claim.y[: len(centre)]))
        return claim

    def _negative_point(self, problem: Problem) -> Floats | None:
        origin = np.zeros(problem.n)
        model = scaled_model(problem, problem.lower, problem.upper, origin, attempt=0)
        model = replace(model, is_probe=True)
        claim = self.job.engine.run(model, self.job.deadline, 1, _ignore)
        return None if claim.y is None else np.rint(claim.y[: problem.n])

    def _confirms(
        self, model: Model, claim: Claim, x: Floats, centre: Floats, value: Fraction | None
    ) -> bool:
        """Whether the solver's bound meets the recomputed objective of the best point."""
        objective = model.objective
        if value is None or not self._is_in_range(objective):
            return False
        blur = _RESOLUTION * objective.size_at(x - centre)
        if blur > 0.1 and (self._centre_near(x) != centre).any():
            return False
        if self._has_near_ties(objective, x - centre):
            return claim.bound - _doubt(objective, x - centre) < objective.scaled(self.best_value)
        if objective.neglected > _RESOLUTION * objective.size_at(x):
            return False
        miss = max(abs(objective.scaled(v) - claim.bound) for v in (value, self.best_value))
        return miss <= (0.5 if objective.is_integral else blur + 1e-5)

    def _has_near_ties(self, objective: Objective, y: Floats) -> bool:
        """Whether exact values may differ by less than the solver sees, and we can find out."""
        is_clear = objective.is_integral and _RESOLUTION * objective.size_at(y) < 0.5
        return objective.is_exact and not is_clear and not self.is_wide()

    def _settle_ties(self, model: Model, claim: Claim, centre: Floats) -> Outcome:
        """Cut out the solver's optimum, and the next, until the rest is clearly worse."""
        objective, n = model.objective, len(centre)
        bound = self._safe_bound(objective, claim)
        assert claim.y is not None
        y = np.rint(claim.y[:n])
        if self._has_near_ties(objective, y):
            doubt, seen = _doubt(objective, y), []
            while claim.bound - doubt < objective.scaled(self.best_value):
                seen.append(self.offer(centre + y))
                if len(seen) > _TIES:
                    if len(set(seen)) > 1:
                        raise self._failure()
                    break
                model = without_point(model, y)
                claim = self.job.engine.run(model, self.job.deadline, self.job.threads, _ignore)
                self.nodes += claim.nodes
                if claim.status == Status.INFEASIBLE:
                    break
                if claim.status == Status.TIME_LIMIT:
                    return self.unfinished(bound)
                if claim.status is None or claim.y is None:
                    raise self._failure()
                y = np.rint(claim.y[:n])
        return self._proved()

    def _proved(self) -> Outcome:
        return replace(self.unfinished(float(self.best_value)), status=Status.OPTIMAL)

    def _failure(self) -> SolverError:
        return SolverError(
            f"{self.job.engine.name} gave no answer that passes an exact check, even with its "
            "tightest tolerances. Give every variable a bound of moderate size, round the "
            "coefficients to fewer digits, or try another solver."
        )

    def _is_in_range(self, objective: Objective) -> bool:
        """Whether the objective is clear of the size that the solver takes for infinite."""
        depth = -objective.scaled(self.floor)
        return depth < _DEEPEST or math.isinf(depth)

    def _safe_bound(self, objective: Objective, claim: Claim) -> float:
        """The solver's bound in the problem's units, less what its tolerances may have added."""
        bound = claim.bound - 1e-6 * (1 + abs(claim.bound)) - objective.neglected
        if claim.status is None or not math.isfinite(bound) or not self._is_in_range(objective):
            return -math.inf
        scaled = math.ceil(bound) if objective.is_integral else Fraction(bound)
        exact = objective.offset + objective.unit * scaled
        return float(exact) if exact <= self.best_value else -math.inf


def _ignore(news: object) -> None:
    """Progress on a side problem says nothing of the real one."""


def _without_objective(p: Problem) -> Problem:
    return Problem(None, np.zeros(p.n), p.A_ub, p.b_ub, p.A_eq, p.b_eq, p.lower, p.upper)


def _doubt(objective: Objective, y: Floats) -> float:
    """A generous limit on the error in a solver's bound near y."""
    largest = np.abs(np.concatenate((objective.c, objective.weights))).max()
    return float(10 * _RESOLUTION * (objective.size_at(y) + largest) + objective.neglected)
