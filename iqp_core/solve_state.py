"""A solve in progress: the problem as reduced so far, the best point, and the best bound."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from iqp_core.compiled import clock
from iqp_core.compiled.kernel_groups import KernelGroup, load
from iqp_core.errors import InputError, SolverError
from iqp_core.incumbent import Incumbent
from iqp_core.problem import Integers, Problem
from iqp_core.reduction import Reduction, presolve_cheaply, reduce
from iqp_core.rules.kernel_groups import PRESOLVE, kernel_groups_of
from iqp_core.rules.user_rules import links_of
from iqp_core.solution import Solution, Status
from iqp_core.solvers import check_solver, load_backend
from iqp_core.solvers.backend import AtOnce, Attempt, Outcome
from iqp_core.solvers.choice import choose_solver
from iqp_core.user_functions import OwnFunction, is_own_name

# Of a general solver's bounds.
_RESOLUTION = 1e-6
_WAY_OUT = "Rescale the rows to integers of moderate size, or try another solver."


class SolveState:
    """Reducing and searching can be done in any order, and nothing found is lost."""

    def __init__(self, problem: Problem, solver: Any, seconds: float, threads: int) -> None:
        self.remaining, self._best = problem, Incumbent(problem)
        self._solver, self._threads = solver, threads
        self._started = clock.now()
        self._until = self._started + seconds
        self._reductions: list[Reduction] = []
        self._attempt: Attempt | None = None
        # As for a minimisation.
        self._bound, self._sign = -math.inf, -1 if problem.maximize else 1
        self._status, self._name, self._nodes = Status.TIME_LIMIT, "", 0
        self._has_searched = False

    @property
    def is_over(self) -> bool:
        is_late = self._has_searched and clock.now() > self._until
        return is_late or self._status != Status.TIME_LIMIT

    @property
    def is_exacting(self) -> bool:
        """Whether the native solver could do the job, so that no other may answer less exactly."""
        native = load_backend("native")
        return self._solver == "auto" and not native.refusal(self.remaining.as_minimization())

    def reduce(self, rules: Any, most_seconds: float = math.inf) -> None:
        """It has at most half of the time that is left. None stands for the cheap presolve."""
        load([PRESOLVE] if rules is None else rule_kernels(rules, has_single_row(self.remaining)))
        until = clock.as_deadline(clock.now() + min(most_seconds, (self._until - clock.now()) / 2))
        if rules is None:
            reduction = presolve_cheaply(self.remaining, until)
        else:
            reduction = reduce(self.remaining, rules, deadline=until)
        share = len(reduction.removed) / max(1, self.remaining.n)
        if not (self._attempt and self._attempt.prefers_itself(share)):
            self._reductions.append(reduction)
            self.remaining, self._attempt = reduction.problem, None

    def begin(self, solver: str | None = None) -> Attempt:
        """The present search, or a new one if there is none or a solver is named."""
        if solver or not self._attempt:
            self._attempt = self._attempt_by(solver or self._solver)
        return self._attempt

    def search_separately(self, solve: Callable[[Problem, float], Solution]) -> bool:
        """Whether there are several components, each of which has then gone to `solve`."""
        from iqp_core.solvers.separately import Separately

        attempt = Separately(self.remaining.as_minimization(), solve)
        if len(attempt.parts) > 1:
            self._attempt = attempt
            self.search()
            self._name = "+".join(sorted(attempt.solvers)) or self._name
        return len(attempt.parts) > 1

    def search(self, briefly: bool = False, most_seconds: float = math.inf) -> float:
        """Returns the bound that this search has of its own, as for a minimisation."""
        attempt = self.begin()
        until = min(self._until, clock.now() + most_seconds)
        outcome = attempt.run(clock.as_deadline(until), self._threads, briefly)
        known, status = self._best.value, outcome.status
        self._offer(outcome.x)
        if known < math.inf:
            is_lenient = not (attempt.resumes or self.is_exacting)
            slack = is_lenient * _RESOLUTION * max(1, abs(float(known)))
            if not attempt.resumes and outcome.bound > float(known) + slack:
                raise SolverError(f"{self._name} proved a bound that a point breaks. {_WAY_OUT}")
            status = Status.OPTIMAL if status == Status.INFEASIBLE else status
        self._status, self._nodes = status, self._nodes + outcome.nodes
        self._bound, self._has_searched = max(self._bound, outcome.bound), True
        return outcome.bound

    def consult(self, solver: str, most_seconds: float) -> float:
        """Like `search` with another solver, which may fail. The present search is kept."""
        kept, bound = (self._attempt, self._name), -math.inf
        with suppress(InputError, SolverError):
            self.begin(solver)
            bound = self.search(most_seconds=most_seconds)
        if self._status == Status.TIME_LIMIT:
            self._attempt, self._name = kept
        return bound

    def gap_from(self, bound: float) -> float:
        return float(self._best.value) - bound

    def solution(self) -> Solution:
        x, objective, bound = None, None, self._bound
        if self._best.x is not None and self._status != Status.UNBOUNDED:
            x, value = self._best.x, float(self._best.value)
            objective = self._sign * value + 0.0
            bound = value if self._status == Status.OPTIMAL else min(bound, value)
        seconds = clock.now() - self._started
        return Solution(
            self._status, x, objective, self._sign * bound, self._nodes, seconds, self._name
        )

    def _attempt_by(self, chosen: Any) -> Attempt:
        problem = self.remaining.as_minimization()
        if chosen == "auto":
            chosen = choose_solver(problem)
        else:
            check_solver(chosen, problem)
        backend = load_backend(chosen)
        with clock.stopped():
            backend.prepare()
        self._name = OwnFunction.of(chosen).name if is_own_name(chosen) else chosen
        if not problem.n or (problem.lower > problem.upper).any():
            return AtOnce(_settle_without_search, problem, None)
        to_beat = None if self._best.x is None else Fraction(self._best.value)
        if backend.begin_exacting and self.is_exacting:
            return backend.begin_exacting(problem, to_beat)
        return backend.begin(problem, to_beat)

    def _offer(self, x: Integers | None) -> None:
        if x is None:
            return
        for reduction in reversed(self._reductions):
            x = reduction.restore(x)
        if self._best.offer(x) is None:
            raise SolverError(
                f"{self._name} returned a point that breaks a row or bound of the original "
                f"problem. {_WAY_OUT}"
            )


def rule_kernels(rules: Any, single_row: bool) -> list[KernelGroup]:
    links = [link for link in links_of(rules) if isinstance(link, str)]
    return [group for link in links for group in kernel_groups_of(link, single_row)]


def has_single_row(problem: Problem) -> bool:
    return len(problem.b_ub) == 1 and not len(problem.b_eq)


def _settle_without_search(problem: Problem, *_: object) -> Outcome:
    """The answer for a problem with no variables, or with bounds that cross."""
    origin = np.zeros(problem.n, dtype=np.int64)
    if problem.is_feasible(origin):
        return Outcome(Status.OPTIMAL, origin, problem.constant)
    return Outcome(Status.INFEASIBLE, None, math.inf)
