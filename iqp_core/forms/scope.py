"""Which problems have a `Knapsack` form."""

import numpy as np

from iqp_core.exact import integer_row
from iqp_core.matrices import MAX_DENSE, is_sparse, values_of
from iqp_core.problem import Floats, Problem

# Counts and row activities stay below this, so that float64 holds them and their quotients' floors.
LARGEST_COUNT = 2**51


def free_columns(problem: Problem) -> np.ndarray:
    """Marks the variables that no row or upper bound limits."""
    return np.isinf(problem.upper) & ~problem.A_ub.any(axis=0) & ~problem.A_eq.any(axis=0)


def _are_small_integers(values: Floats) -> bool:
    return bool((np.rint(values) == values).all() and np.abs(values).max(initial=0) < LARGEST_COUNT)


def obstacle(problem: Problem) -> str | None:
    """Why a minimisation has none, or None if it has."""
    if not problem.fits_dense:
        return f"it needs dense matrices, which hold up to {MAX_DENSE:,} variables and rows"
    if _is_plain(problem):
        return None
    A, b, lower = problem.A_ub, problem.b_ub, problem.lower
    if len(problem.b_eq):
        A, b = np.vstack((A, problem.A_eq)), np.concatenate((b, problem.b_eq))
    if A.min(initial=0) < 0:
        return "it has a negative row coefficient"
    if lower.any():
        if np.abs(lower).max() >= LARGEST_COUNT:
            return "a variable has no lower bound, or one beyond 2^51"
        b = np.abs(b) + A @ np.abs(lower)
    for row, right_side in zip(problem.A_eq, problem.b_eq, strict=True):
        if not _scales_to_integers(row, right_side, lower):
            return "an equality row does not scale to integers below 2^51"

    held_by_rows = (np.abs(b)[:, None] < A * (LARGEST_COUNT / 2)).any(axis=0)
    if held_by_rows.all():
        return None
    free = free_columns(problem)
    if not (held_by_rows | free | (problem.upper - lower < LARGEST_COUNT)).all():
        return "a variable ranges over more than 2^50 values"
    if np.count_nonzero(problem.Q[free]) > np.count_nonzero(problem.Q.diagonal()[free]):
        return "a variable that no row or bound limits is multiplied by another variable"
    curvature = problem.Q.diagonal()[free]
    if ((curvature > 0) & (-problem.c[free] >= curvature * (LARGEST_COUNT / 2))).any():
        return "a variable's best value lies beyond 2^50"
    return None


def _is_plain(problem: Problem) -> bool:
    """A quick test for the usual sparse model, which is slow to make dense."""
    _, A_ub, A_eq = problem.matrices
    if not (is_sparse(A_ub) or is_sparse(A_eq)) or problem.lower.any():
        return False
    is_signed = min(values_of(A).min(initial=0) for A in (A_ub, A_eq)) < 0
    is_whole = _are_small_integers(np.append(values_of(A_eq), problem.b_eq))
    return is_whole and not is_signed and problem.upper.max(initial=0) < LARGEST_COUNT


def _scales_to_integers(row: Floats, right_side: float, lower: Floats) -> bool:
    if not lower.any() and _are_small_integers(np.append(row, right_side)):
        return True
    integers, low, high = integer_row(row, right_side)
    room = high - sum(a * int(start) for a, start in zip(integers, lower, strict=True))
    return low > high or (low == high and room < LARGEST_COUNT)
