"""The incumbent of `narrowing`, and the heuristics that improve it."""

import math

import numpy as np

from iqp_core.compiled.random_numbers import new_generator
from iqp_core.exact import as_fraction
from iqp_core.forms.granule import granule
from iqp_core.forms.region import Region
from iqp_core.heuristics.local_search import best_packing
from iqp_core.heuristics.tabu import step_work, tabu_search
from iqp_core.incumbent import Incumbent
from iqp_core.problem import Floats, Problem

_STEPS_PER_VARIABLE, _STEPS_PER_PAIR, _MOST_STEPS, _MOST_WORK = 150, 10, 60_000, 1e9
_VARIABLES_PER_EFFORT, _MOST_EFFORT = 20, 8


class PrimalSearch(Incumbent):
    """`target`, less the constant, is at or above the value of every better point."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._granule = granule(problem.Q, problem.c.copy())
        self._random, self.target = new_generator(), math.inf

    def search_by_packing(self) -> None:
        effort = min(_MOST_EFFORT, self.problem.n / _VARIABLES_PER_EFFORT)
        if (x := best_packing(self.problem, effort)) is not None:
            self.consider(x.astype(float))

    def search(self, region: Region, start: Floats | None = None, effort: float = 1) -> float:
        """From `start`, or from as near the best point as the region allows. Returns the work."""
        x, f = region.box.lower.copy(), len(region.free)
        if start is None:
            start = np.zeros(f) if self.x is None else (self.x - x)[region.free]
        most = min(_MOST_STEPS, _MOST_WORK / step_work(region))
        steps = int(effort * min(_STEPS_PER_VARIABLE * f, _STEPS_PER_PAIR * f * f, most))
        if (z := tabu_search(region, start, steps, self._random) if f else start) is not None:
            x[region.free] += z
            self.consider(x)
        return steps * step_work(region)

    def consider(self, x: Floats) -> None:
        problem = self.problem
        # Exact values are slow, so a point that is plainly worse does not get one.
        terms = x * ((problem.Q * x).sum(axis=1) + problem.c)
        is_worse = terms.sum() > self.target + 1e-9 * np.abs(terms).sum()
        if not (is_worse or (x == self.x).all()) and self.offer(x) is not None:
            value = self.value - as_fraction(problem.constant) - self._granule
            self.target = math.nextafter(float(value), math.inf)
