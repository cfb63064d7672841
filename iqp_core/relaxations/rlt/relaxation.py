"""The bound by which `full` narrows a dense region, as a relaxation for a tree search."""

import math

import numpy as np

from iqp_core.forms.region import Region
from iqp_core.problem import Floats
from iqp_core.relaxations.bound import DualBound, Round
from iqp_core.relaxations.rlt.primal_dual import PrimalDual
from iqp_core.relaxations.rlt.witness import lowest_point, narrowed, parabolas


class RltRelaxation:
    def __init__(self, region: Region, earlier: PrimalDual | None = None) -> None:
        self._search = PrimalDual(region._replace(value=0.0), earlier)

    def within(self, region: Region) -> "RltRelaxation":
        return RltRelaxation(region, self._search)

    def improve(self, target: float) -> Round:
        estimate = self._search.improve(target, 0, False, lambda: False)
        # Each iteration also tries every count of every variable.
        yield self._search.work + 100 * self._search.region.u.sum()
        return estimate

    def point(self) -> Floats:
        return self._search.point()

    def verdict(self, target: float) -> DualBound:
        region = self._search.region
        size = float(((np.abs(region.H) * region.u).sum(axis=1) + np.abs(region.c)) @ region.u)
        row_sizes = np.zeros(region.rows.max(initial=0) + 1)
        row_sizes[region.rows] = (np.abs(region.A) * region.u).sum(axis=1) + np.abs(region.r)
        bound = parabolas(region, self._search.witness(), size, row_sizes)
        z = lowest_point(bound, region.u)
        least = math.fsum([bound.constant, -bound.error, *(z * (bound.slope + z * bound.square))])
        return DualBound(least, narrowed(bound, region.u, target))
