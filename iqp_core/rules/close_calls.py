"""Decide with fractions what floating point cannot."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from iqp_core.exact import as_fraction, exact_dot, row_slack
from iqp_core.forms.inequalities import Canonical
from iqp_core.problem import Floats
from iqp_core.rules.witness import Case


def fits_exactly(model: Canonical, members: Sequence[int], changes: Sequence[int]) -> bool:
    """Whether the change raises no row."""
    return all(exact_dot(row, changes) <= 0 for row in model.A[:, members].tolist())


def exchange_never_loses(
    model: Canonical, k: int, case: Case, lower: Floats, upper: Floats
) -> bool:
    """Whether the case's moves fit, and their weighted change is at most 0 over the box."""
    total, slopes = Fraction(0), defaultdict[int, Fraction](Fraction)

    def add(factor: Fraction, vector: Floats) -> None:
        for j in np.flatnonzero((vector != 0) & ((lower != 0) | (upper != 0))).tolist():
            slopes[j] += factor * as_fraction(vector[j])

    for move in case["moves"]:
        moved, change = [j for j, _ in move["change"]], [units for _, units in move["change"]]
        weight = Fraction(move["weight"])
        if not fits_exactly(model, moved, change):
            return False
        square = Fraction(0)
        for j, units in zip(moved, change, strict=True):
            add(2 * weight * units, model.Q[j])
            square += units * exact_dot(model.Q[j, moved], change)
        total += weight * exact_dot(model.c[moved], change)
        if move.get("per_unit"):
            slopes[k] += weight * square
        else:
            total += weight * square
    for i, multiplier in case.get("rows", ()):
        total += Fraction(multiplier) * (as_fraction(model.b[i]) + row_slack(model.b[i]))
        add(-Fraction(multiplier), model.A[i])
    terms = [(slope, upper[j] if slope > 0 else lower[j]) for j, slope in slopes.items() if slope]
    if any(math.isinf(end) for _, end in terms):
        return False
    return total + sum(slope * int(end) for slope, end in terms) <= 0
