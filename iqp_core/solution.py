"""What a solve returns."""

import math
from dataclasses import dataclass
from enum import StrEnum

from iqp_core.problem import Integers


class Status(StrEnum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of `solve`, in the problem's own sense and variables.

    `x` and `objective` are None when no feasible point is known or the problem is unbounded.
    No feasible point is better than `bound`, which may be infinite.
    """

    status: Status
    x: Integers | None
    objective: float | None
    bound: float
    nodes: int
    seconds: float
    solver: str

    @property
    def gap(self) -> float:
        """|objective − bound| / max(1, |objective|): 0 when proved, infinite with no incumbent."""
        if self.objective is None:
            return math.inf
        return abs(self.objective - self.bound) / max(1.0, abs(self.objective))
