"""Shift, scale and measure a problem into a `Knapsack`."""

import math
from fractions import Fraction

import numpy as np

from iqp_core.exact import as_fraction, common_divisor, exact_dot, integer_row
from iqp_core.forms import measures
from iqp_core.forms.granule import granule
from iqp_core.forms.knapsack import Knapsack, StandardForm
from iqp_core.forms.scope import LARGEST_COUNT, free_columns
from iqp_core.forms.side_rows import SplitRows
from iqp_core.forms.sparse_rows import sparse_rows
from iqp_core.problem import Floats, Problem

# A row too long for float64 is scaled to this right side, and then relaxed.
_RELAXED_RIGHT_SIDE = 2**50
_UNSCALED = Fraction(1)
# The most steps in which a tree search raises one variable; each adds a rounding error.
_RAISES_PER_VARIABLE = 140
_WIDE_RANGE = 1000


def standard_form(whole: Problem, split: SplitRows | None = None) -> StandardForm | None:
    """The form of a minimisation in scope, or None if its rows plainly cannot hold.

    Without `split`, every row goes into the knapsack.
    """
    split = split or SplitRows.unsplit(whole)
    problem = split.packing
    if (problem.lower > problem.upper).any():
        return None
    if (rows := _integer_rows(problem, bound_free_columns(problem)[0] - problem.lower)) is None:
        return None
    A, b, u, rows_exact = rows
    is_removable = A[len(problem.b_ub) :].sum(axis=0) == 0
    if len(split.low):
        split, side_exact = split.in_integers()
        is_removable &= ~sparse_rows(*split[1:], problem.n).holds_up()
        rows_exact &= side_exact
    Q, c, scale, granular = _shifted_objective(problem)
    if u.max() > _WIDE_RANGE or not granular:
        _cap_useless_units(Q, c, u, is_removable)

    inequalities = int(np.count_nonzero(b[: len(problem.b_ub)]))
    columns = np.flatnonzero(u)
    if len(columns) < len(u) or not b.all():
        Q, c, u = Q[np.ix_(columns, columns)], c[columns], u[columns]
        A, b = A[np.ix_(b > 0, columns)], b[b > 0]
    if (side := split.over(columns, u)) is None:
        return None
    if not len(b):
        A, b, inequalities = np.zeros((1, len(u))), np.ones(1), 1
    Q.flags.writeable = False

    max_units = measures.most_units(A, b, u)
    largest_q, largest_c, box_magnitude, separable = measures.objective_size(Q, c, u)
    magnitude = min(box_magnitude, max_units * (max_units * largest_q + largest_c))
    roundings = len(u) + len(b) + 32 + min(max_units, _RAISES_PER_VARIABLE * len(u))
    tolerance, steepest = roundings * 2.0**-50, largest_c + 3 * largest_q * max_units
    knapsack = Knapsack(
        *(Q, c, A, b, u, inequalities, separable, max_units, largest_q, largest_c, magnitude),
        tolerance=tolerance,
        granule=float(granule(Q, c) or 0.5) if granular else 0.0,
        exact=rows_exact and granular and magnitude < LARGEST_COUNT / 2,
        exact_gradients=granular and steepest < LARGEST_COUNT and tolerance * magnitude < 2.0**58,
        charges=Q,
        is_removable=is_removable[columns],
    )
    shifted = problem.lower.any() or problem.constant
    offset = problem.exact_objective(problem.lower) if shifted else Fraction(0)
    return StandardForm(whole, knapsack, side, problem.lower, columns, scale, offset)


def bound_free_columns(problem: Problem) -> tuple[Floats, bool]:
    """Upper bounds for the variables that nothing limits, and whether one descends for ever.

    In scope, such a variable has a parabola of its own and appears nowhere else.
    """
    free = free_columns(problem)
    if not free.any():
        return problem.upper, False
    upper, has_ray = problem.upper.copy(), False
    for j in np.flatnonzero(free):
        q, c = float(problem.Q[j, j]), float(problem.c[j])
        has_ray |= bool(q < 0 or (q == 0 and c < 0))
        upper[j] = math.ceil(max(problem.lower[j], -c / (2 * q) + 1 if q > 0 else -math.inf))
    return upper, has_ray


def _integer_rows(problem: Problem, u: Floats) -> tuple[Floats, Floats, Floats, bool] | None:
    """A, b and the bounds they imply after the shift, and whether no row had to be relaxed."""
    A = np.concatenate((problem.A_ub, problem.A_eq))
    b = np.concatenate((problem.b_ub, problem.b_eq))
    relaxed = np.zeros(len(b), dtype=np.bool_)
    shifted = [(j, int(problem.lower[j])) for j in np.flatnonzero(problem.lower)]
    for i in range(len(b)) if shifted else np.flatnonzero(~measures.integer_rows(A, b)):
        row, low, high = integer_row(A[i], b[i])
        if i >= len(problem.b_ub) and low > high:
            return None
        room = high - sum(row[j] * start for j, start in shifted)
        if room < 0:
            return None
        if room < LARGEST_COUNT:
            A[i], b[i] = [min(a, room + 1) for a in row], room
            continue
        relaxed[i] = True
        u = np.minimum(u, [min(room // a, LARGEST_COUNT) if a else math.inf for a in row])
        A[i] = [min(a, room) * _RELAXED_RIGHT_SIDE / room for a in row]
        b[i] = _RELAXED_RIGHT_SIDE + _RAISES_PER_VARIABLE * len(u) + 256
    if not measures.tighten_by_rows(A, b, u, len(problem.b_ub), relaxed):
        return None
    return A, b, u, not relaxed.any()


def _shifted_objective(problem: Problem) -> tuple[Floats, Floats, Fraction, bool]:
    """Q and c around the lower bounds, their scale, and whether 2Q and 2c are exact integers."""
    Q, c, lower = problem.Q, problem.c.copy(), problem.lower
    scale, granular = _UNSCALED, measures.has_half_integers(Q, c, float(LARGEST_COUNT))
    # Up to this multiple, a quotient is rounded to the right integer.
    if not granular and (divisor := common_divisor(np.append(Q, c), LARGEST_COUNT / 4)):
        Q, c = np.rint(Q / float(divisor)), np.rint(c / float(divisor))
        scale, granular = 1 / divisor, True
    if not lower.any():
        return Q, c, scale, granular
    if granular and (2 * np.abs(Q) @ np.abs(lower) + np.abs(c)).max() < LARGEST_COUNT:
        return Q, c + 2 * Q @ lower, scale, True
    # Terms may cancel, so each sum is formed exactly and rounded once.
    sums = (as_fraction(c[j]) + 2 * exact_dot(Q[j], lower) for j in range(len(c)))
    return Q, np.array([float(value) for value in sums]), scale, False


def _cap_useless_units(Q: Floats, c: Floats, u: Floats, removable: np.ndarray) -> None:
    """Lower u to where one more unit cannot pay, whatever the other variables are."""
    u[removable & (c >= 0) & (Q.min(axis=1) >= 0)] = 0
    convex = np.flatnonzero(removable & (Q.diagonal() > 0))
    attraction, curvature = -np.minimum(Q[convex], 0), Q.diagonal()[convex]
    for _ in range(64):
        pull = (2 * attraction @ u - np.minimum(c[convex], 0)) * (1 + 1e-9)
        with np.errstate(over="ignore"):
            cap = np.minimum(u[convex], np.floor(pull / (2 * curvature) + 0.5))
        settled = (cap >= 0.9 * u[convex]).all()
        u[convex] = cap
        if settled:
            return
