"""The root box, and how a box is split."""

import numpy as np

from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.region import Box, Region
from iqp_core.relaxations.bound import NodeRelaxation


def whole_box(form: StandardForm) -> Box:
    """Where x and u − x are equally good, the lower half of one variable's range will do."""
    Q, c, A, b, u = (knapsack := form.knapsack)[:5]
    box = Box(np.zeros(len(u)), u.copy())
    is_free = knapsack.inequalities == len(b) and ((A * u).sum(axis=1) <= b).all()
    if (
        is_free
        and not len(form.side.low)
        and knapsack.exact
        and not ((Q * u).sum(axis=1) + c).any()
    ):
        j = np.abs(Q).sum(axis=1).argmax()
        box.upper[j] //= 2
    return box


def children_of(box: Box, region: Region, relaxation: NodeRelaxation) -> list[Box]:
    """Boxes that cover `box`, which lies in the region. The likeliest comes last.

    The sum is settled first, since it multiplies into a row for every variable. After that goes
    the variable whose doubt, times that of its partners, weighs most in the objective.
    """
    x = region.box.lower.copy()
    x[region.free] += relaxation.point()
    x = x.clip(box.lower, box.upper)
    if box.fewest < box.most and not region.is_equality.all():
        total = min(max(round(x.sum()), box.fewest), box.most)
        parts = [box._replace(most=total - 1), box._replace(fewest=total + 1)]
        parts.append(box._replace(fewest=total, most=total))
        return [part for part in parts if part.fewest <= part.most]
    widths = box.upper - box.lower
    doubt = (x - box.lower) * (box.upper - x) + 1e-6 * widths
    partners = (np.abs(region.H) * np.sqrt(doubt[region.free])).sum(axis=1)
    doubt[region.free] *= partners + 1e-100
    j = int(doubt.argmax())
    low, high, rim = box.lower[j], box.upper[j], widths[j] // 4
    edge = min(max(np.floor(x[j]), low + rim), high - 1 - rim)
    parts = [box.with_range(j, low, edge), box.with_range(j, edge + 1, high)]
    return parts if x[j] > edge + 0.5 else parts[::-1]
