"""A solve in progress: the problem as reduced so far, the best point, and the best bound."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from iqp_core.compiled import clock
from iqp_core.compiled.kernel_groups import KernelGroup, load
from iqp_core.errors import InputError, SolverError
from iqp_core.forms.ellipsoid import Ellipsoids
from iqp_core.problem import Integers, Problem
from iqp_core.reduction import Reduction, presolve_cheaply, reduce
from iqp_core.rules.kernel_groups import PRESOLVE, kernel_groups_of
from iqp_core.rules.user_rules import links_of
from iqp_core.solution import Solution, Status
from iqp_core.solvers import check_solver, load_backend
from iqp_core.solvers.backend import AtOnce, Attempt, Goal, Outcome
from iqp_core.solvers.choice import choose_solver
from iqp_core.standing import Standing
from iqp_core.user_functions import OwnFunction, is_own_name

if TYPE_CHECKING:
    from iqp_core.solvers.separately import Separately

# Takes a deadline last.
Heuristic = Callable[[Problem, Goal, float], Outcome]
# Of a general solver's bounds.
_RESOLUTION = 1e-6
_MOSTLY_WHOLE = 0.9
_WAY_OUT = "Rescale the rows to integers of moderate size, or try another solver."


class _Shuffle(NamedTuple):
    kept: Integers

    def restore(self, y: Integers) -> Integers:
        return y[self.kept.argsort()]


class SolveState:
    """Reducing and searching can be done in any order, and nothing found is lost."""

    def __init__(self, standing: Standing, solver: Any, seconds: float, threads: int) -> None:
        self.standing, self._best, self.remaining = standing, standing.best, standing.best.problem
        self._solver, self._threads, self._until = solver, threads, standing.started + seconds
        self.options: dict[str, Any] = {}
        self._reductions: list[Reduction | _Shuffle] = []
        self._attempt: Attempt | None = None
        # The last report of the search that is running, if it has yet to be looked at.
        self._news: Outcome | None = None
        self._offered: Integers | None = None
        self._has_searched = False

    @property
    def seconds_left(self) -> float:
        return self._until - clock.now()

    @property
    def is_over(self) -> bool:
        is_late = self._has_searched and self.seconds_left < 0
        return is_late or self.standing.status != Status.TIME_LIMIT

    @property
    def is_exacting(self) -> bool:
        """Whether the native solver could do the job, so that no other may answer less exactly."""
        native = load_backend("native")
        return self._solver == "auto" and not native.refusal(self.remaining.as_minimization())

    def shuffle(self, seed: int) -> None:
        """Our own searches have no other luck than the order of the variables."""
        self._reductions.append(_Shuffle(np.random.default_rng(seed).permutation(self.remaining.n)))
        self.remaining = self.remaining.restricted(self._reductions[-1].kept)

    def reduce(self, rules: Any, most_seconds: float = math.inf) -> None:
        """It has at most half of the time that is left. None stands for the cheap presolve."""
        load([PRESOLVE] if rules is None else rule_kernels(rules, has_single_row(self.remaining)))
        until = clock.as_deadline(clock.now() + min(most_seconds, self.seconds_left / 2))
        if rules is None:
            reduction = presolve_cheaply(self.remaining, until)
        else:
            reduction = reduce(self.remaining, rules, deadline=until)
        share = len(reduction.removed) / max(1, self.remaining.n)
        if not (self._attempt and self._attempt.prefers_itself(share)):
            self._reductions.append(reduction)
            self.remaining, self._attempt = reduction.problem, None
        self.standing.review()

    def bound_by_convexity(self) -> None:
        """Give the native solver the ranges that it lacks, as in integer least squares."""
        problem = self.remaining.as_minimization()
        is_open = np.isinf(problem.lower).any() or np.isinf(problem.upper).any()
        if self._solver != "auto" or not (is_open and (problem.matrices[0].diagonal() > 0).all()):
            return
        if self.is_exacting or not (ellipsoids := Ellipsoids.of(problem)):
            return
        if problem.is_feasible(guess := ellipsoids.near_centre()):
            self._offer(guess)
        if (x := self._goal().start) is not None:
            lower, upper = ellipsoids.box(x)
            self.remaining, self._attempt = self.remaining._with(lower=lower, upper=upper), None

    def begin(self, solver: str | None = None) -> Attempt:
        """The present search, or a new one if there is none or a solver is named."""
        if solver or not self._attempt:
            self._attempt = self._attempt_by(solver or self._solver)
        return self._attempt

    def separately(self, solve: Callable[..., Solution]) -> "Separately":
        from iqp_core.solvers.separately import Separately

        return Separately(self.remaining.as_minimization(), self._goal(), solve)

    def search_separately(self, attempt: "Separately") -> None:
        self._attempt = attempt
        self.search()
        self.standing.solver = "+".join(sorted(attempt.solvers)) or self.standing.solver

    def search(self, briefly: bool = False, most_seconds: float = math.inf) -> float:
        """Returns the bound that this search has of its own, as for a minimisation."""
        attempt, standing, known = self.begin(), self.standing, self._best.value
        outcome = self._run(most_seconds, lambda end: attempt.run(end, self._threads, briefly))
        status = outcome.status
        if known < math.inf:
            is_lenient = not (attempt.resumes or self.is_exacting)
            slack = is_lenient * _RESOLUTION * max(1, abs(float(known)))
            if not attempt.resumes and outcome.bound > float(known) + slack:
                raise SolverError(
                    f"{standing.solver} proved a bound that a point breaks. {_WAY_OUT}"
                )
            status = Status.OPTIMAL if status == Status.INFEASIBLE else status
        # A search that was told to stop says only that it has not finished.
        if status not in (Status.TIME_LIMIT, Status.UNPROVED):
            standing.status = status
        standing.bound, self._has_searched = max(standing.bound, outcome.bound), True
        if not standing.review():
            standing.status = status
        return outcome.bound

    def consult(self, solver: str, most_seconds: float) -> float:
        """Like `search` with another solver, which may fail. The present search is kept."""
        kept, bound = (self._attempt, self.standing.solver), -math.inf
        with suppress(InputError, SolverError):
            self.begin(solver)
            bound = self.search(most_seconds=most_seconds)
        if self.standing.status == Status.TIME_LIMIT:
            self._attempt, self.standing.solver = kept
        return bound

    def seek_point(self, heuristic: Heuristic, most_seconds: float) -> None:
        """It may fail. A search that has not begun will start from its point."""
        kept = self.remaining, self._reductions
        if self.remaining.n > _MOSTLY_WHOLE * self._best.problem.n:
            # Substitutions spoil the structure of the rows, by which a heuristic moves.
            self.remaining, self._reductions = self._best.problem, []
        problem = self.remaining.as_minimization()
        if problem.n and (problem.lower <= problem.upper).all() and not self.is_over:
            with suppress(InputError, SolverError):
                self._run(most_seconds, partial(heuristic, problem, self._goal()))
        self.remaining, self._reductions = kept

    def gap_from(self, bound: float) -> float:
        return float(self._best.value) - bound

    def take_news(self) -> None:
        if news := self._news:
            self._offer(news.x)
            self._news, self.standing.method = None, news.method
            is_refuted = news.bound > self._best.value
            self.standing.passing = -math.inf if is_refuted else news.bound, news.nodes

    def _watch(self, outcome: Outcome) -> bool:
        """Checking a point is dear, so it waits if nobody needs it now."""
        self._news = outcome
        if not self.standing.is_watched:
            return False
        self.take_news()
        # A solver that has met the gap ends by itself.
        return outcome.status == Status.TIME_LIMIT and self.standing.review()

    def _run(self, most_seconds: float, run: Callable[[float], Outcome]) -> Outcome:
        try:
            outcome = run(clock.as_deadline(min(self._until, clock.now() + most_seconds)))
        except SolverError:
            self._news, self.standing.passing = None, (-math.inf, 0)
            raise
        self._offer(outcome.x)
        self._news, self.standing.passing, self.standing.method = (
            None,
            (-math.inf, 0),
            outcome.method,
        )
        self.standing.nodes += outcome.nodes
        return outcome

    def _goal(self) -> Goal:
        gap, is_watched = self.standing.gap, self.standing.is_watched
        goal = Goal(gap=gap, watch=self._watch, is_watched=is_watched, options=self.options)
        if (start := self._best.x) is None:
            return goal
        for reduction in self._reductions:
            start = start[reduction.kept]
        start = np.clip(start, self.remaining.lower, self.remaining.upper).astype(np.int64)
        start = start if self.remaining.is_feasible(start) else None
        return goal._replace(to_beat=Fraction(self._best.value), start=start)

    def _attempt_by(self, chosen: Any) -> Attempt:
        problem = self.remaining.as_minimization()
        if chosen == "auto":
            chosen = choose_solver(problem)
        else:
            check_solver(chosen, problem)
        backend = load_backend(chosen)
        with clock.stopped():
            backend.prepare()
        self.standing.solver = OwnFunction.of(chosen).name if is_own_name(chosen) else chosen
        if not problem.n or (problem.lower > problem.upper).any():
            return AtOnce(_settle_without_search, problem, Goal())
        is_exacting = chosen != "native" and self.is_exacting
        return backend.begin(problem, self._goal()._replace(is_exacting=is_exacting))

    def _offer(self, point: Integers | None) -> None:
        if point is None or (self._offered is not None and point is self._offered):
            return
        x = point
        for reduction in reversed(self._reductions):
            x = reduction.restore(x)
        if self._best.offer(x) is None:
            raise SolverError(
                f"{self.standing.solver} returned a point that breaks a row or bound of the "
                f"original problem. {_WAY_OUT}"
            )
        self._offered = point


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
