"""The paper's necessary conditions (Theorems 4.1 and 5.4, Corollary 4.1), as a diagnostic.

If x_k is dominated and the unit vector e_k is feasible, some feasible point with x_k = 0 is at
least as good as e_k. Where no such point exists, every optimum uses x_k. Where one exists, nothing
follows: these conditions never remove a variable.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from iqp_core.errors import InputError
from iqp_core.problem import Integers, Problem
from iqp_core.solution import Status
from iqp_core.solving import solve, warm_up


@dataclass(frozen=True, eq=False)
class NecessaryCondition:
    """The condition for one variable.

    `applies` says whether e_k is feasible. `holds` is None if it does not apply, or if time ran
    out. `witness` is a feasible point with x_k = 0 that is no worse than e_k.
    """

    variable: int
    name: str
    applies: bool
    holds: bool | None
    witness: Integers | None
    message: str


def necessary_conditions(
    problem: Problem, time_limit: float | None = 10
) -> list[NecessaryCondition]:
    """Check the condition for every variable, solving for at most `time_limit` seconds in all."""
    if not isinstance(problem, Problem):
        raise InputError(f"necessary_conditions takes a Problem, not {type(problem).__name__}.")
    if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit >= 0):
        raise InputError(f"time_limit={time_limit} is not valid: give seconds, or None.")
    warm_up("none")
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    minimizing = problem.as_minimization()
    origin = np.zeros(problem.n, dtype=np.int64)
    known = [(minimizing.objective(origin), origin)] if problem.is_feasible(origin) else []
    return [_check(minimizing, k, known, deadline) for k in range(problem.n)]


def _check(
    problem: Problem, k: int, known: list[tuple[float, Integers]], deadline: float
) -> NecessaryCondition:
    name, unit = problem.names[k], np.zeros(problem.n, dtype=np.int64)
    statement = "Theorem 5.4" if problem.is_separable else "Theorem 4.1"

    def result(holds: bool | None, witness: Integers | None, text: str) -> NecessaryCondition:
        return NecessaryCondition(k, name, applies, holds, witness, f"{statement} {text}.")

    unit[k] = 1
    applies = problem.is_feasible(unit)
    if not applies:
        return result(None, None, f"says nothing of {name}: one unit of it alone is not feasible")
    target = problem.objective(unit)
    holds = f"holds for {name}: it may or may not be dominated"
    for value, x in known:
        if x[k] == 0 and value <= target:
            return result(True, x, holds)
    seconds = deadline - time.monotonic()
    bound = math.inf if problem.lower[k] > 0 else -math.inf
    if seconds > 0 and problem.lower[k] <= 0:
        without = problem.restricted(np.delete(np.arange(problem.n), k))
        # Half, so that one hard solve leaves time for the other variables.
        solution = solve(without, "none", time_limit=seconds / 2 if seconds < math.inf else None)
        if solution.status == Status.UNBOUNDED:
            return result(True, None, holds)
        if solution.x is not None and solution.objective is not None:
            known.append((solution.objective, np.insert(solution.x, k, 0)))
            if solution.objective <= target:
                return result(True, known[-1][1], holds)
        bound = solution.bound
    if bound > target:
        return result(False, None, f"fails for {name}: every optimum uses it")
    return result(None, None, f"is undecided for {name}: give a longer time_limit")
