"""What is known for certain while a general solver is run, perhaps many times, on one problem."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from iqp_core.errors import SolverError
from iqp_core.forms.implied_bounds import implied_bounds
from iqp_core.incumbent import Incumbent
from iqp_core.problem import Floats, Problem
from iqp_core.solution import Status, relative_gap
from iqp_core.solvers.backend import Goal, Outcome
from iqp_core.solvers.external.box import WIDE
from iqp_core.solvers.external.model import Claim, Engine, Objective, ScaledModel

# Solvers compare objective values to about nine digits.
RESOLUTION = 1e-9
# Solvers take 10²⁰ for infinity, and call wrong points optimal when the objective can reach it.
_DEEPEST = 1e19
# A variable further than this from 0 is measured from its last value instead.
_NEAR = 64


@dataclass(frozen=True)
class EngineTask:
    engine: Engine
    # Its `watch` receives each better point or bound, in case the job is stopped from outside.
    goal: Goal
    deadline: float
    threads: int

    def report(self, outcome: Outcome) -> None:
        self.goal.watch(outcome)


class CheckedSolve:
    """Some optimum lies within the bounds, and not below `floor`."""

    def __init__(self, job: EngineTask, problem: Problem) -> None:
        self.job, self.problem = job, problem
        self.lower, self.upper = implied_bounds(problem)
        self.best = Incumbent(problem)
        if job.goal.start is not None:
            self.best.offer(job.goal.start.astype(float))
        self.floor = -math.inf
        self.nodes = 0

    def is_wide(self) -> bool:
        return bool((self.upper - self.lower > WIDE).any())

    def is_in_range(self, objective: Objective) -> bool:
        """Whether the objective is clear of the size that the solver takes for infinite."""
        depth = -objective.scaled(self.floor)
        return depth < _DEEPEST or math.isinf(depth)

    def centre_near(self, x: Floats) -> Floats:
        # Fixed variables drop out this way. Left in, they mislead Gurobi when presolve is off.
        return np.where((np.abs(x) > _NEAR) | (self.lower == self.upper), x, 0.0)

    def run(self, model: ScaledModel, centre: Floats, is_reported: bool = True) -> Claim:
        """Run the solver and keep its best point. A side run's bounds are not reported."""
        job = self.job

        def listen(claim: Claim) -> bool:
            if claim.y is not None:
                self.best.offer(claim.point(centre))
            if not is_reported:
                return False
            outcome = self.unfinished(self.safe_bound(model.objective, claim))
            job.report(replace(outcome, nodes=self.nodes + claim.nodes))
            return outcome.status == Status.GAP_LIMIT

        if job.goal.start is not None and self.best.x is not None:
            model = replace(model, start=self.best.x - centre)
        model = replace(model, options=job.goal.options)
        claim = job.engine.run(model, job.deadline, job.threads, listen)
        if claim.y is not None:
            self.best.offer(claim.point(centre))
        self.nodes += claim.nodes
        return claim

    def safe_bound(self, objective: Objective, claim: Claim) -> float:
        """The solver's bound in the problem's units, less what its tolerances may have added."""
        bound = claim.bound - 1e-6 * (1 + abs(claim.bound)) - objective.neglected
        if claim.status is None or not math.isfinite(bound) or not self.is_in_range(objective):
            return -math.inf
        scaled = math.ceil(bound) if objective.is_integral else Fraction(bound)
        exact = objective.offset + objective.unit * scaled
        return float(exact) if exact <= self.best.value else -math.inf

    def unfinished(self, bound: float = -math.inf) -> Outcome:
        x = None if self.best.x is None else self.best.x.astype(np.int64)
        bound, gap = max(bound, self.floor), self.job.goal.gap
        is_near = gap > 0 and x is not None and relative_gap(float(self.best.value), bound) <= gap
        return Outcome(Status.GAP_LIMIT if is_near else Status.TIME_LIMIT, x, bound, self.nodes)

    def proved(self) -> Outcome:
        return replace(self.unfinished(float(self.best.value)), status=Status.OPTIMAL)

    def failure(self) -> SolverError:
        return SolverError(
            f"{self.job.engine.name} gave no answer that passes an exact check, even with its "
            "tightest tolerances. Give every variable a bound of moderate size, round the "
            "coefficients to fewer digits, or try another solver."
        )
