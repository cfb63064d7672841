"""Where a search over boxes begins."""

from collections.abc import Iterable

import numpy as np

from iqp_core.forms.inequalities import ROUNDING, Model
from iqp_core.forms.knapsack import Knapsack
from iqp_core.forms.region import Box


def hull(boxes: Iterable[Box]) -> Box:
    lower, upper, fewest, most, _ = zip(*boxes, strict=True)
    return Box(np.min(lower, axis=0), np.max(upper, axis=0), min(fewest), max(most))


def whole_box(knapsack: Knapsack) -> Box:
    """Where x and u − x are equally good, the lower half of one variable's range will do."""
    Q, c, A, b, u = knapsack[:5]
    box = Box(np.zeros(len(u)), u.copy())
    is_free = knapsack.inequalities == len(b) and ((A * u).sum(axis=1) <= b).all()
    if is_free and knapsack.exact and not ((Q * u).sum(axis=1) + c).any():
        j = np.abs(Q).sum(axis=1).argmax()
        box.upper[j] //= 2
    return box


def model_of(knapsack: Knapsack) -> Model:
    """Without the rows that cannot be broken."""
    Q, c, A, b, u, inequalities = knapsack[:6]
    can_break = ((A * u).sum(axis=1) > b) | (np.arange(len(b)) >= inequalities)
    A = np.vstack((A[can_break], -A[inequalities:]))
    b = np.append(b[can_break], -b[inequalities:])
    rounding = ROUNDING * (np.rint(A) != A).any(axis=1)
    # The rules' models have a frozen c, and kernels are compiled once for each type.
    c = c.view()
    c.flags.writeable = False
    return Model(Q, c, A, np.ascontiguousarray(A.T), b, rounding, 0 * u, u, 0 * b, u)
