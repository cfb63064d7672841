"""The best point so far. Where float64 could be wrong, the original data decides."""

import math
from fractions import Fraction

from iqp_core.problem import Floats
from iqp_core.solvers.native.knapsack import StandardForm
from iqp_core.solvers.native.search import Cutoff


class Incumbent:
    """`cutoff` is the largest objective, in the knapsack's units, that would still be better."""

    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self.point: Floats | None = None
        self.value: float | Fraction = math.inf
        self.cutoff: Cutoff = 2.0 * form.knapsack.magnitude + 1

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
