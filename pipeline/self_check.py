"""All solves of one instance must agree, whatever the rule set, solver and time limit."""

import math

from pipeline.record import UNPROVED, Record, Solved
from pipeline.schema import OPTIMUM_TOLERANCE
from pipeline.wording import show

# A bound comes from floating-point arithmetic.
_BOUND_TOLERANCE = 1e-9


def contradiction(record: Record) -> str | None:
    """Describe two solves that cannot both be right, if there are any.

    Each solve confines the optimum to an interval, from its bound to its incumbent. A proved
    optimum is a single point, infeasibility and unboundedness are the two infinite ends, and all
    the intervals must meet.
    """
    if len(record.solves) < 2 or record.shape is None:
        return None
    sign = -1 if record.shape.maximize else 1
    cautious = max(record.solves, key=lambda solved: _interval(solved, sign)[0])
    best = min(record.solves, key=lambda solved: _interval(solved, sign)[1])
    floor, reached = _interval(cautious, sign)[0], _interval(best, sign)[1]
    tolerance = OPTIMUM_TOLERANCE if cautious.status == "optimal" else _BOUND_TOLERANCE
    slack = tolerance * max(1.0, abs(reached)) if math.isfinite(reached) else 0.0
    if floor <= reached + slack:
        return None
    return f"contradiction: {_claim(cautious)}, but {_claim(best)}"


def _interval(solved: Solved, sign: int) -> tuple[float, float]:
    if solved.status == "infeasible":
        return math.inf, math.inf
    if solved.status == "unbounded":
        return -math.inf, -math.inf
    incumbent = math.inf if solved.objective is None else sign * solved.objective
    return (incumbent if solved.status == "optimal" else sign * solved.bound), incumbent


def _claim(solved: Solved) -> str:
    who = f"rules={solved.rules} solver={solved.solver}"
    if solved.status == "optimal":
        return f"{who} proved the optimum {show(solved.objective)}"
    if solved.status in UNPROVED:
        found = "no point" if solved.objective is None else show(solved.objective)
        return f"{who} found {found} with the bound {show(solved.bound)}"
    return f"{who} proved it {solved.status}"
