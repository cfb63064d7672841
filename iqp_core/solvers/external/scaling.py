"""Restate a problem about a centre, in numbers that a solver's tolerances can tell apart."""

import math
from fractions import Fraction

import numpy as np

from iqp_core.exact import as_fraction, common_divisor, exact_dot
from iqp_core.matrices import each_row, submatrix, triangle, values_of
from iqp_core.problem import Floats, Problem
from iqp_core.solvers.external.model import Objective, ScaledModel
from iqp_core.solvers.external.rows import ScaledRows

_LARGEST_WHOLE_COST = 10**8
_LARGEST_COST = 2.0**30
_SMALLEST_COST = 2.0**-12
# Costs that are not short decimals are brought near this size, far above the tolerances of 10⁻⁶.
_USUAL_COST = 2.0**16


def scaled_model(
    problem: Problem, lower: Floats, upper: Floats, centre: Floats, attempt: int
) -> ScaledModel:
    rows = ScaledRows(problem, lower, upper, centre, attempt)
    objective = _scaled_objective(problem, np.maximum(upper - centre, centre - lower), centre)
    strict = attempt > 0 or rows.is_delicate
    return ScaledModel(
        objective, rows.rows, np.array(rows.lower), np.array(rows.upper), strict, seed=attempt
    )


def _scaled_objective(problem: Problem, reach: Floats, centre: Floats) -> Objective:
    moving = reach > 0
    Q = problem.matrices[0]
    first, second, weights = triangle(Q)
    both = moving[first] & moving[second]
    first, second, weights = first[both], second[both], weights[both]
    support = np.flatnonzero(centre)
    pulls = submatrix(Q, np.flatnonzero(moving), support)
    slopes = [Fraction(0)] * problem.n
    for j, (columns, q) in zip(np.flatnonzero(moving), each_row(pulls), strict=True):
        slopes[j] = as_fraction(problem.c[j]) + 2 * exact_dot(q, centre[support[columns]])
    data = (weights, problem.c[moving], 2 * values_of(pulls))
    sizes = np.unique(np.abs(np.concatenate(data)))
    sizes = sizes[sizes > 0]
    divisor = common_divisor(sizes, 1e15) if len(sizes) else Fraction(1)
    is_integral = divisor is not None and sizes.max(initial=0) <= _LARGEST_WHOLE_COST * divisor
    unit = divisor if divisor and is_integral else _power_of_two_unit(sizes)
    weights, c = weights / float(unit), np.array([float(slope / unit) for slope in slopes])
    if is_integral:
        weights = np.rint(weights)

    kept = np.abs(weights) >= _SMALLEST_COST
    faint = (np.abs(c) < _SMALLEST_COST) & (c != 0)
    neglected = np.abs(weights[~kept]) @ (reach[first[~kept]] * reach[second[~kept]])
    neglected += np.abs(c[faint]) @ reach[faint]
    c[faint] = 0.0
    offset = problem.exact_objective(centre)
    terms = first[kept], second[kept], weights[kept], c
    finest = sizes.min(initial=np.inf) / float(unit)
    is_exact = divisor is not None
    return Objective(*terms, unit, offset, is_integral, is_exact, float(neglected), float(finest))


def _power_of_two_unit(sizes: Floats) -> Fraction:
    unit = max(sizes[-1] / _LARGEST_COST, min(sizes[-1] / _USUAL_COST, sizes[0]))
    return Fraction(2) ** math.frexp(unit)[1]
