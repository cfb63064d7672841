"""A user's starting point."""

import warnings
from typing import Any

import numpy as np

from iqp_core import validation
from iqp_core.errors import InputError, InputWarning
from iqp_core.exact import as_fraction, exact_dot, row_slack
from iqp_core.matrices import each_row
from iqp_core.problem import Floats, Integers, Problem

_TERMS_SHOWN = 4


def checked_start(problem: Problem, start: Any) -> Integers | None:
    """From a vector, or from values by label with 0 for the rest. It warns if it is infeasible."""
    try:
        x = validation.point(problem._labels.point(problem.names, start, True), problem.n)
    except InputError as error:
        raise InputError(f"start is not valid: {error}") from None
    if np.abs(x).max(initial=0) <= 2.0**53 and problem.is_feasible(x):
        return x.astype(np.int64)
    message = f"The start is not feasible, so the solve goes on without it: {_fault(problem, x)}."
    warnings.warn(message, InputWarning, stacklevel=3)
    return None


def _fault(problem: Problem, x: Floats) -> str:
    names, lower, upper = problem.names, problem.lower, problem.upper
    for j in np.flatnonzero(~(np.abs(x) <= 2.0**53) | (x != np.rint(x))):
        return f"{names[j]} is {x[j]:.15g}, which is not a whole number below 2^53"
    for j in np.flatnonzero((x < lower) | (x > upper)):
        return f"{names[j]} is {x[j]:.15g}, outside its bounds {lower[j]:.15g} to {upper[j]:.15g}"
    _, A_ub, A_eq = problem.matrices
    kinds = ("inequality", "<=", A_ub, problem.b_ub), ("equality", "=", A_eq, problem.b_eq)
    for kind, sense, A, b in kinds:
        for number, (right, (columns, a)) in enumerate(zip(b, each_row(A), strict=True), start=1):
            activity = exact_dot(a, x[columns])
            miss = activity - as_fraction(right)
            if (abs(miss) if sense == "=" else miss) > row_slack(right):
                terms = [f"{a[p]:+g} {names[j]}" for p, j in enumerate(columns[:_TERMS_SHOWN])]
                left = " ".join(terms + ["..."] * (len(a) > _TERMS_SHOWN)) or "0"
                return (
                    f"it breaks {kind} row {number} of {len(b):,}, {left} {sense} {right:.15g}, "
                    f"whose left side is {float(activity):.15g}"
                )
    raise AssertionError("An infeasible point breaks a bound or a row.")
