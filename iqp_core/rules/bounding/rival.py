"""The best point known, and what a point would have to reach to be better."""

import math
from fractions import Fraction

import numpy as np

from iqp_core.compiled.random_numbers import new_generator
from iqp_core.exact import as_fraction
from iqp_core.forms.region import Region
from iqp_core.heuristics import find_incumbent
from iqp_core.heuristics.tabu import step_work, tabu_search
from iqp_core.problem import Floats, Problem

_STEPS_PER_VARIABLE, _STEPS_PER_PAIR, _MOST_STEPS, _MOST_WORK = 150, 10, 60_000, 1e9
_VARIABLES_PER_EFFORT, _MOST_EFFORT = 20, 8


class Rival:
    """`target`, less the constant, is at or above the value of every better point."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._random = problem, new_generator()
        self._granule = granule(problem)
        self._value: Fraction | None = None
        self.x: Floats | None = None
        self.target = math.inf

    def search_by_packing(self) -> None:
        effort = min(_MOST_EFFORT, self._problem.n / _VARIABLES_PER_EFFORT)
        if (x := find_incumbent(self._problem, effort)) is not None:
            self.offer(x.astype(float))

    def search(self, region: Region, start: Floats | None = None, effort: float = 1) -> float:
        """From `start`, or from as near the best point as the region allows. Returns the work."""
        x, f = region.box.lower.copy(), len(region.free)
        if start is None:
            start = np.zeros(f) if self.x is None else (self.x - x)[region.free]
        most = min(_MOST_STEPS, _MOST_WORK / step_work(region))
        steps = int(effort * min(_STEPS_PER_VARIABLE * f, _STEPS_PER_PAIR * f * f, most))
        if (z := tabu_search(region, start, steps, self._random) if f else start) is not None:
            x[region.free] += z
            self.offer(x)
        return steps * step_work(region)

    def offer(self, x: Floats) -> None:
        problem = self._problem
        if np.array_equal(x, self.x) or not problem.is_feasible(x):  # type: ignore[arg-type]
            return
        # Exact values are slow, so a point that is plainly worse does not get one.
        terms = x * ((problem.Q * x).sum(axis=1) + problem.c)
        if terms.sum() > self.target + 1e-9 * np.abs(terms).sum():
            return
        value = problem.exact_objective(x) - as_fraction(problem.constant)
        if self._value is None or value < self._value:
            self.x, self._value = x, value
            self.target = math.nextafter(float(value - self._granule), math.inf)


def granule(problem: Problem) -> Fraction:
    """A number of which all differences between values are multiples, or 0 if it is tiny.

    q·t² + c·t = (q + c)·t + 2q·t(t − 1)/2, so the 2·q_ij and the q_jj + c_j are.
    """
    found = Fraction(0)
    own = np.unique(np.array([problem.Q.diagonal(), problem.c]), axis=1).T.tolist()
    sums = (as_fraction(q) + as_fraction(c) for q, c in own)
    for numbers in (sums, (2 * as_fraction(q) for q in np.unique(problem.Q).tolist())):
        for number in numbers:
            top = math.gcd(
                found.numerator * number.denominator, number.numerator * found.denominator
            )
            found = Fraction(top, found.denominator * number.denominator)
            if 0 < found < abs(number) * Fraction(1, 10**14):
                return Fraction(0)
    return found
