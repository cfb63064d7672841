"""The best feasible point known."""

import math
from fractions import Fraction

import numpy as np

from iqp_core.problem import Problem


class Incumbent:
    """`value` is exact, and negated if the problem maximises."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.x: np.ndarray | None = None
        self.value: Fraction | float = math.inf

    def offer(self, x: np.ndarray) -> Fraction | None:
        """Keep x if it is better. Returns its value, or None if it is not feasible."""
        if self.x is not None and x.shape == self.x.shape and (x == self.x).all():
            return Fraction(self.value)
        is_too_large = x.dtype.kind == "f" and not np.abs(x).max(initial=0) <= 2.0**53
        if is_too_large or not self.problem.is_feasible(x):
            return None
        value = self.problem.exact_objective(x) * (-1 if self.problem.maximize else 1)
        if value < self.value:
            self.x, self.value = x, value
        return value
