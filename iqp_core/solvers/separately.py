"""Solve the components of a problem one by one."""

import math
import time
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import sparse

from iqp_core.components import components
from iqp_core.matrices import entries, from_entries
from iqp_core.problem import Integers, Problem
from iqp_core.solution import Solution, Status
from iqp_core.solvers.backend import Outcome

# Takes a minimisation and seconds.
Solver = Callable[[Problem, float], Solution]


class Separately:
    """An `Attempt` at a minimisation, which is of use only if there are several `parts`."""

    resumes = False

    def __init__(self, problem: Problem, solve: Solver) -> None:
        self._problem, self._solve = problem, solve
        self._terms = entries(problem.matrices[0])
        self._A = sparse.vstack((problem.A_ub_sparse, problem.A_eq_sparse), "csr")
        self._b = np.append(problem.b_ub, problem.b_eq)
        has_empty_row = not np.diff(self._A.indptr).all()
        self.parts = [] if has_empty_row else components(*self._terms[:2], self._A)
        self.solvers: set[str] = set()

    def prefers_itself(self, share_removed: float) -> bool:
        return False

    def run(self, deadline: float, threads: int, briefly: bool) -> Outcome:
        """Each gets an equal share of the time that is left, and the largest comes last."""
        problem, nodes, waiting = self._problem, 0, list(range(len(self.parts)))
        x = np.clip(0, problem.lower, problem.upper).astype(np.int64)
        values: list[Fraction | float] = [math.inf] * len(waiting)
        bounds: list[Fraction | float] = [-math.inf] * len(waiting)
        is_unbounded = False
        while waiting and time.monotonic() < deadline:
            unfinished = []
            for position, k in enumerate(waiting):
                if (left := deadline - time.monotonic()) <= 0:
                    unfinished += waiting[position:]
                    break
                part = self._part(*self.parts[k])
                solution = self._solve(part, left / (len(waiting) - position))
                nodes += solution.nodes
                self.solvers.add(solution.solver)
                if solution.status == Status.INFEASIBLE:
                    return Outcome(Status.INFEASIBLE, None, math.inf, nodes)
                if (
                    solution.x is not None
                    and (value := part.exact_objective(solution.x)) < values[k]
                ):
                    values[k], x[self.parts[k].variables] = value, solution.x
                is_optimal = solution.status == Status.OPTIMAL
                bounds[k] = values[k] if is_optimal else max(bounds[k], solution.bound)
                is_unbounded |= solution.status == Status.UNBOUNDED
                unfinished += [k] * (solution.status == Status.TIME_LIMIT)
            waiting = unfinished
        if is_unbounded and all(values[k] < math.inf for k in waiting):
            return Outcome(Status.UNBOUNDED, None, -math.inf, nodes)
        if not waiting:
            return Outcome(Status.OPTIMAL, x, problem.objective(x), nodes)
        bound = -math.inf
        if min(bounds) > -math.inf:
            exact = sum(Fraction(each) for each in bounds) + problem.exact_objective(0 * x)
            bound = float(exact) if float(exact) <= exact else math.nextafter(exact, -math.inf)
        point = x if problem.is_feasible(x) else None
        return Outcome(Status.TIME_LIMIT, point, bound, nodes)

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
