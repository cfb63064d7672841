"""The problem within a box, over the variables that are still free there."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import kernel
from iqp_core.forms.inequalities import Canonical, propagate
from iqp_core.problem import Floats, Integers


class Box(NamedTuple):
    """Finite ranges for the variables, and one for their sum.

    If there is a `group`, one of its variables is above its lower bound.
    """

    lower: Floats
    upper: Floats
    fewest: float = -np.inf
    most: float = np.inf
    group: tuple[int, ...] = ()

    def with_range(self, j: int, low: float, high: float) -> "Box":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[j], upper[j] = low, high
        return self._replace(lower=lower, upper=upper)


def hull(boxes: Iterable[Box]) -> Box:
    lower, upper, fewest, most, _ = zip(*boxes, strict=True)
    return Box(np.min(lower, axis=0), np.max(upper, axis=0), min(fewest), max(most))


class Region(NamedTuple):
    """Minimise value + c'z + ½z'Hz over integers 0 ≤ z ≤ u with Az ≤ r, where z = x − lower.

    `free` are the model's columns. `rows` are its rows, with an equality only once; number
    m + 3 for a group; and last the limits on the sum, m for the most and m + 1 for the fewest.
    """

    box: Box
    free: Integers
    rows: Integers
    is_equality: np.ndarray
    value: float
    c: Floats
    H: Floats
    A: Floats
    r: Floats
    u: Floats

    @property
    def units(self) -> float | None:
        """The sum of z, if the box settles it."""
        return float(self.r[-1]) if self.box.fewest == self.box.most else None


def region_of(model: Canonical, equalities: int, box: Box) -> Region | None:
    """None if propagating each row once leaves no point. The verifier does no less."""
    lower, upper = box.lower, np.empty_like(box.upper)
    if not propagate(model, lower, box.upper, upper):
        return None
    upper = np.minimum(upper, lower + (box.most - lower.sum()))
    if (upper < lower).any() or upper.sum() < box.fewest:
        return None
    free, m = np.flatnonzero(upper > lower), len(model.b)
    c, H, r = np.empty(len(free)), np.empty((len(free), len(free))), np.zeros(m + 4)
    value = _shift(model, lower, free, c, H, r)
    r[m:] = box.most - lower.sum(), lower.sum() - box.fewest, 0, -1
    is_settled = box.fewest == box.most
    limits = [m] * (box.most < np.inf) + [m + 1] * (box.fewest > -np.inf and not is_settled)
    rows = np.array([*range(m - equalities), *[m + 3] * bool(box.group), *limits], dtype=np.int64)
    is_equality = ((rows >= m - 2 * equalities) & (rows < m)) | ((rows == m) & is_settled)
    sums = np.zeros((4, len(lower)))
    sums[0], sums[1], sums[3, list(box.group)] = 1, -1, -1
    A = np.vstack((model.A, sums))[rows].take(free, axis=1)
    u = (upper - lower)[free]
    return Region(box._replace(upper=upper), free, rows, is_equality, value, c, H, A, r[rows], u)


@kernel
def _shift(
    model: Canonical, lower: Floats, free: Integers, c: Floats, H: Floats, r: Floats
) -> float:
    Q, value = model.Q, 0.0
    for a in range(len(free)):
        c[a] = model.c[free[a]]
        for b in range(len(free)):
            H[a, b] = 2 * Q[free[a], free[b]]
    for i in range(len(model.b)):
        r[i] = model.b[i]
    for j in range(len(lower)):
        if lower[j] != 0:
            slope = model.c[j]
            for k in range(len(lower)):
                slope += Q[j, k] * lower[k]
            value += slope * lower[j]
            for a in range(len(free)):
                c[a] += 2 * lower[j] * Q[j, free[a]]
            for i in range(len(model.b)):
                r[i] -= model.A[i, j] * lower[j]
    return value
