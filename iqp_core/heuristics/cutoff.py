"""How searches, which run in slices, report their points, and the cutoff that these give."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.sparse_rows import meets
from iqp_core.incumbent import Incumbent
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


class ScaledIncumbent(Incumbent):
    """`cutoff` is the largest objective, in the knapsack's units, that would still be better.

    `to_beat` is the objective of a point from elsewhere. Points that gain less than the relative
    `gap` need not be sought.
    """

    def __init__(
        self, form: StandardForm, to_beat: Fraction | None = None, gap: float = 0.0
    ) -> None:
        super().__init__(form.problem)
        self._form, self.value = form, math.inf if to_beat is None else to_beat
        # A little less, so that rounding cannot leave the final gap above it.
        self._gap = Fraction(0.999 * min(gap, 1.0))
        self.cutoff: Cutoff = 2.0 * form.knapsack.magnitude + 1
        if to_beat is not None:
            self._lower_cutoff()
        # The lower bounds are a point, unless an equality row rules them out.
        if form.knapsack.inequalities == len(form.knapsack.b):
            self.collect(Progress(0, 0, np.zeros(len(form.columns))))

    def collect(self, progress: Progress) -> None:
        """Its point meets the knapsack's rows. Where floats could be wrong, the problem decides."""
        if progress.point is None:
            return
        if len(self._form.side.low) and not meets(self._form.side, progress.point):
            return
        form, x = self._form, self._form.original_point(progress.point)
        if not form.knapsack.exact:
            self.offer(x)
            self._lower_cutoff()
        elif progress.value <= self.cutoff:
            self.x, self.value = x, Fraction(progress.value) / form.scale + form.offset
            self.cutoff = progress.value - form.knapsack.granule

    def adopt(self, other: Incumbent) -> None:
        """The point of another incumbent of the same problem, if it is better."""
        if other.value < self.value:
            self.x, self.value = other.x, other.value
            self._lower_cutoff()

    @property
    def sought(self) -> Cutoff:
        """The cutoff of the exhaustive searches, which is lower by the gap."""
        if not self._gap or self.value == math.inf:
            return self.cutoff
        knapsack = self._form.knapsack
        allowed = self._gap * Fraction(max(1.0, abs(float(self.value)))) * self._form.scale
        if knapsack.granule:
            allowed -= allowed % Fraction(knapsack.granule)
        lowered = Fraction(self.cutoff) - allowed
        return max(float(lowered), -2 * knapsack.magnitude - 1) if knapsack.exact else lowered

    def _lower_cutoff(self) -> None:
        form, granule = self._form, Fraction(self._form.knapsack.granule)
        if (value := (self.value - form.offset) * form.scale) < math.inf:
            value = (math.ceil(value / granule) - 1) * granule if granule else value
            self.cutoff = min(self.cutoff, float(value) if form.knapsack.exact else value)
