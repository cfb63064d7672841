"""The best point so far, and how searches, which run in slices, report theirs."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from iqp_core.forms.knapsack import StandardForm
from iqp_core.problem import Floats

# Work is counted in rough nanoseconds, but never read from a clock, so that searches repeat.
LONGEST_SLICE = 4e6

# The largest objective that would still be an improvement. It is exact.
Cutoff = float | Fraction


def rounded_up(cutoff: Cutoff) -> float:
    return cutoff if isinstance(cutoff, float) else math.nextafter(float(cutoff), math.inf)


class Progress(NamedTuple):
    """The result of one slice. `point` may beat the incumbent; `value` is its rounded objective."""

    work: float
    nodes: int
    point: Floats | None = None
    value: float = 0.0


class Incumbent:
    """`cutoff` is the largest objective, in the knapsack's units, that would still be better.

    Where float64 could be wrong, the original data decides. `to_beat` is the objective of a point
    from elsewhere, in the problem's units.
    """

    def __init__(self, form: StandardForm, to_beat: Fraction | None = None) -> None:
        self._form = form
        self.point: Floats | None = None
        self.value: float | Fraction = math.inf
        self.cutoff: Cutoff = 2.0 * form.knapsack.magnitude + 1
        if to_beat is not None and (value := (to_beat - form.offset) * form.scale) < self.cutoff:
            granule = Fraction(form.knapsack.granule)
            value = math.ceil(value / granule) * granule if granule else value
            self.value, self.cutoff = value, value - granule
            if form.knapsack.exact:
                self.value, self.cutoff = float(self.value), float(self.cutoff)
        # The lower bounds are a point, unless an equality row rules them out.
        if form.knapsack.inequalities == len(form.knapsack.b):
            self.offer(np.zeros(len(form.columns)), 0.0)

    def collect(self, progress: Progress) -> None:
        if progress.point is not None:
            self.offer(progress.point, progress.value)

    def offer(self, point: Floats, rounded_value: float) -> None:
        """Keep a point that meets the knapsack's rows, if it is feasible and better."""
        form, granule = self._form, self._form.knapsack.granule
        if form.knapsack.exact:
            if rounded_value < self.value:
                self.point, self.value = point.copy(), rounded_value
                self.cutoff = rounded_value - granule
            return
        x = form.original_point(point)
        value = (form.problem.exact_objective(x) - form.offset) * form.scale
        if value < self.value and form.problem.is_feasible(x):
            self.point, self.value = point.copy(), value
            self.cutoff = value - Fraction(granule)
