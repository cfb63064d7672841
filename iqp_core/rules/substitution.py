"""Put values in for variables, without rounding anything."""

from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np

from iqp_core.exact import as_fraction, exact_dot, row_slack
from iqp_core.problem import Floats, Problem


def substitute(problem: Problem, fixed: dict[int, int]) -> tuple[Problem, list[int]]:
    """The problem with these values put in, and the variables that it keeps.

    Where floats cannot hold the result exactly, those that are not 0 stay, held by their bounds.
    """
    kept = [j for j in range(problem.n) if j not in fixed]
    used = [j for j, value in fixed.items() if value]
    if not used:
        return problem.restricted(kept), kept
    x = np.zeros(problem.n)
    x[used] = values = [fixed[j] for j in used]
    c = [as_fraction(problem.c[j]) + 2 * exact_dot(problem.Q[j, used], values) for j in kept]
    b_ub, b_eq = (
        [_right_side(row, right, used, values) for row, right in zip(A, b, strict=True)]
        for A, b in ((problem.A_ub, problem.b_ub), (problem.A_eq, problem.b_eq))
    )
    parts: dict[str, list[Any]] = {
        "c": c,
        "b_ub": b_ub,
        "b_eq": b_eq,
        "constant": [problem.exact_objective(x)],
    }
    # With no variable left, the constant is only ever reported, and the rows are met or not.
    if not kept and problem.is_feasible(x):
        parts |= {"b_ub": [0] * len(b_ub), "b_eq": [0] * len(b_eq)}
        parts["constant"] = [as_fraction(float(parts["constant"][0]))]
    if all(v is not None and as_fraction(float(v)) == v for part in parts.values() for v in part):
        changes: dict[str, Any] = {key: np.array(part, dtype=float) for key, part in parts.items()}
        changes["constant"] = float(changes["constant"][0])
        return problem.restricted(kept)._with(**changes), kept
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[used] = upper[used] = values
    kept = sorted(kept + used)
    return problem._with(lower=lower, upper=upper).restricted(kept), kept


def _right_side(row: Floats, right: float, used: list[int], values: list[int]) -> Fraction | None:
    """What is left of it, or None if the row is so fine that its slack could decide a point."""
    left = as_fraction(right) - exact_dot(row[used], values)
    fractional = np.unique(np.append(row[row % 1 != 0], right))
    fineness = lcm(*(as_fraction(a).denominator for a in fractional))
    return left if fineness * max(row_slack(right), row_slack(float(left))) < 1 else None
