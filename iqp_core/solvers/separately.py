"""Solve the components of a problem one by one."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from iqp_core.components import components
from iqp_core.exact import rounded_down
from iqp_core.matrices import entries, from_entries
from iqp_core.problem import Integers, Problem
from iqp_core.solution import Solution, SolveProgress, Status
from iqp_core.solvers.backend import Goal, Outcome

# Like `solve`, for a minimisation with `time_limit`, `gap`, `start` and `on_progress`.
Solver = Callable[..., Solution]
_SECONDS_BETWEEN_REPORTS = 0.05
# Gaps add up, so each round allows the parts less. Below the second share it allows none.
_NARROWING, _NARROWEST = 8, 1e-3


class Separately:
    """An `Attempt` at a minimisation, which is of use only if there are several `parts`."""

    resumes = False

    def __init__(self, problem: Problem, goal: Goal, solve: Solver) -> None:
        self._problem, self._goal, self._solve = problem, goal, solve
        self._terms = entries(problem.matrices[0])
        self._A = sparse.vstack((problem.A_ub_sparse, problem.A_eq_sparse), "csr")
        self._b = np.append(problem.b_ub, problem.b_eq)
        has_empty_row = not np.diff(self._A.indptr).all()
        self.parts = [] if has_empty_row else components(*self._terms[:2], self._A)
        self.solvers: set[str] = set()
        nearest = np.clip(0, problem.lower, problem.upper).astype(np.int64)
        self._x = nearest if goal.start is None else goal.start.copy()
        self._values: list[Fraction | float] = [math.inf] * len(self.parts)
        self._bounds: list[Fraction | float] = [-math.inf] * len(self.parts)
        self._nodes, self._next_report, self._is_stopped = 0, 0.0, False

    def prefers_itself(self, share_removed: float) -> bool:
        return False

    def run(self, deadline: float, threads: int, briefly: bool) -> Outcome:
        """Each gets an equal share of the time that is left, and the largest comes last."""
        waiting, gap, is_unbounded = list(range(len(self.parts))), self._goal.gap, False
        # A limit other than time would stop these again.
        unproved: list[int] = []
        while waiting and time.monotonic() < deadline and not self._is_stopped:
            unfinished = []
            for position, k in enumerate(waiting):
                if (left := deadline - time.monotonic()) <= 0 or self._is_stopped:
                    unfinished += waiting[position:]
                    break
                status = self._solve_part(k, left / (len(waiting) - position), gap)
                if status == Status.INFEASIBLE:
                    return Outcome(Status.INFEASIBLE, None, math.inf, self._nodes)
                is_unbounded |= status == Status.UNBOUNDED
                if status == Status.UNPROVED:
                    unproved.append(k)
                elif status not in (Status.OPTIMAL, Status.UNBOUNDED):
                    unfinished.append(k)
            waiting, gap = unfinished, gap / _NARROWING * (gap > _NARROWEST * self._goal.gap)
            self._is_stopped |= bool(waiting) and self._goal.watch(self._unfinished())
        if is_unbounded and all(self._values[k] < math.inf for k in (*waiting, *unproved)):
            return Outcome(Status.UNBOUNDED, None, -math.inf, self._nodes)
        if waiting:
            return self._unfinished()
        if unproved:
            return replace(self._unfinished(), status=Status.UNPROVED)
        return Outcome(Status.OPTIMAL, self._x, self._problem.objective(self._x), self._nodes)

    def _solve_part(self, k: int, seconds: float, gap: float) -> Status:
        part, variables = self._part(*self.parts[k]), self.parts[k].variables

        def take(solution: Solution) -> None:
            x = solution.x
            if x is not None and (value := part.exact_objective(x)) < self._values[k]:
                self._values[k], self._x[variables] = value, x
            is_optimal = solution.status == Status.OPTIMAL
            self._bounds[k] = (
                self._values[k] if is_optimal else max(self._bounds[k], solution.bound)
            )

        def report(progress: SolveProgress) -> bool:
            if time.monotonic() >= self._next_report and not self._is_stopped:
                started = time.monotonic()
                take(progress)
                outcome = self._unfinished(progress.nodes, progress.method)
                self._is_stopped = self._goal.watch(outcome)
                # Summing up a large model is dear.
                wait = max(_SECONDS_BETWEEN_REPORTS, 20 * (time.monotonic() - started))
                self._next_report = time.monotonic() + wait
            return self._is_stopped

        is_known = self._goal.start is not None or self._values[k] < math.inf
        start = self._x[variables] if is_known else None
        try:
            solution = self._solve(
                part, time_limit=seconds, gap=gap, start=start, on_progress=report
            )
        except KeyboardInterrupt as interrupt:
            if hasattr(interrupt, "solution"):
                take(interrupt.solution)
            self._goal.watch(self._unfinished())
            raise
        take(solution)
        self._nodes += solution.nodes
        self.solvers.add(solution.solver)
        return solution.status

    def _unfinished(self, more_nodes: int = 0, method: str = "") -> Outcome:
        problem, x, bound = self._problem, self._x.copy(), -math.inf
        if -math.inf < min(self._bounds) and max(self._bounds) < math.inf:
            bound = rounded_down(
                sum(Fraction(b) for b in self._bounds) + problem.exact_objective(0 * x)
            )
        point = x if problem.is_feasible(x) else None
        return Outcome(Status.TIME_LIMIT, point, bound, self._nodes + more_nodes, method)

    def _part(self, variables: Integers, terms: Integers, rows: Integers) -> Problem:
        problem, n, place = self._problem, len(variables), variables.searchsorted
        i, j, q = (part[terms] for part in self._terms)
        kinds: list = []
        for chosen in np.split(rows, [rows.searchsorted(len(problem.b_ub))]):
            k, columns, a = entries(self._A[chosen])
            kinds += from_entries((len(chosen), n), k, place(columns), a), self._b[chosen]
        Q, bounds = from_entries((n, n), place(i), place(j), q), (problem.lower, problem.upper)
        A_ub, b_ub, A_eq, b_eq = kinds
        lower, upper = (ends[variables] for ends in bounds)
        return Problem(Q, problem.c[variables], A_ub, b_ub, A_eq, b_eq, lower, upper)
