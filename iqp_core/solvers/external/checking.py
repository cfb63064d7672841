"""Believe a general solver only where exact arithmetic agrees with it."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from iqp_core.bounds import implied_bounds
from iqp_core.errors import SolverError
from iqp_core.exact import LARGEST_EXACT_INTEGER
from iqp_core.problem import Floats, Integers, Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.external.model import Claim, Engine, Model, Objective
from iqp_core.solvers.external.scaling import exact_value, scaled_model

_ATTEMPTS = 5
# A variable further than this from 0 is measured from its last value instead.
_NEAR = 64
# Solvers compare objective values to about nine digits.
_RESOLUTION = 1e-9


def minimize_checked(
    engine: Engine,
    problem: Problem,
    incumbent: Integers | None,
    deadline: float,
    threads: int,
    report: Callable[[Outcome], None],
) -> Outcome:
    """Solve with `engine`, passing each better point or bound to `report`."""
    lower, upper = implied_bounds(problem)
    if (lower > upper).any():
        return Outcome(Status.INFEASIBLE, None, math.inf)
    search = _Search(engine, problem, lower, upper, deadline, threads, report)
    if incumbent is not None:
        search.offer(incumbent.astype(np.float64))
    return search.solve()


class _Search:
    def __init__(
        self,
        engine: Engine,
        problem: Problem,
        lower: Floats,
        upper: Floats,
        deadline: float,
        threads: int,
        report: Callable[[Outcome], None],
    ) -> None:
        self.engine, self.problem, self.lower, self.upper = engine, problem, lower, upper
        self.deadline, self.threads, self.report = deadline, threads, report
        self.best: Floats | None = None
        self.best_value: Fraction | float = math.inf
        self.nodes = 0

    def offer(self, x: Floats) -> Fraction | None:
        """Keep x if it is the best point yet. Its exact value, or None if it is not feasible."""
        if not (np.abs(x).max() <= LARGEST_EXACT_INTEGER and self.problem.is_feasible(x)):
            return None
        value = exact_value(self.problem, x)
        if value < self.best_value:
            self.best, self.best_value = x, value
        return value

    def solve(self) -> Outcome:
        x = np.clip(0, self.lower, self.upper)
        for attempt in range(_ATTEMPTS):
            centre = _centre_near(x)
            model = scaled_model(self.problem, self.lower, self.upper, centre, strict=attempt > 0)
            claim = self._run(model, centre)
            if claim.status == Status.INFEASIBLE and self.best is None:
                return Outcome(Status.INFEASIBLE, None, math.inf, self.nodes)
            value = None
            if claim.y is not None:
                x = centre + np.rint(claim.y[: len(x)])
                value = self.offer(x)
            if claim.status == Status.OPTIMAL and self._confirms(model, claim, x, centre, value):
                return self._outcome(Status.OPTIMAL, float(self.best_value))
            if claim.status == Status.TIME_LIMIT or time.monotonic() >= self.deadline:
                return self._outcome(Status.TIME_LIMIT, self._safe_bound(model.objective, claim))
        raise SolverError(
            f"{self.engine.name} gave no answer that passes an exact check, even with its tightest "
            "tolerances. Tighten very large bounds, round the coefficients to fewer digits, or "
            "try another solver."
        )

    def _run(self, model: Model, centre: Floats) -> Claim:
        def listen(claim: Claim) -> None:
            if claim.y is not None:
                self.offer(centre + np.rint(claim.y[: len(centre)]))
            outcome = self._outcome(Status.TIME_LIMIT, self._safe_bound(model.objective, claim))
            self.report(replace(outcome, nodes=self.nodes + claim.nodes))

        claim = self.engine.run(model, self.deadline, self.threads, listen)
        self.nodes += claim.nodes
        return claim

    def _confirms(
        self, model: Model, claim: Claim, x: Floats, centre: Floats, value: Fraction | None
    ) -> bool:
        """Whether the solver's bound meets the recomputed objective of the best point."""
        if value is None:
            return False
        objective = model.objective
        size = _size_of_terms(objective, x - centre)
        if objective.is_integral and size * _RESOLUTION > 0.1 and (_centre_near(x) != centre).any():
            return False
        allowed = 0.5 if objective.is_integral else _RESOLUTION * size + 1e-5
        misses = (
            abs(float((known - objective.offset) / objective.unit) - claim.bound)
            for known in (value, Fraction(self.best_value))
        )
        return max(misses) + objective.neglected <= allowed

    def _safe_bound(self, objective: Objective, claim: Claim) -> float:
        """The solver's bound in the problem's units, less what its tolerances may have added."""
        bound = claim.bound - 1e-6 * (1 + abs(claim.bound)) - objective.neglected
        if claim.status is None or not math.isfinite(bound):
            return -math.inf
        scaled = math.ceil(bound) if objective.is_integral else Fraction(bound)
        exact = objective.offset + objective.unit * scaled
        return float(exact) if exact <= self.best_value else -math.inf

    def _outcome(self, status: Status, bound: float) -> Outcome:
        x = None if self.best is None else self.best.astype(np.int64)
        return Outcome(status, x, bound, self.nodes)


def _centre_near(x: Floats) -> Floats:
    return np.where(np.abs(x) > _NEAR, x, 0.0)


def _size_of_terms(objective: Objective, y: Floats) -> float:
    products = objective.weights * y[objective.first] * y[objective.second]
    return float(np.abs(products).sum() + np.abs(objective.c * y).sum())
