"""What a solve returns."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from iqp_core.problem import Integers


class Status(StrEnum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    UNPROVED = "unproved"  # a user's solver ended by itself, with no proof
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


class Answer(NamedTuple):
    """What a user's solver returns for a minimisation: its best point, and a lower bound.

    Either may be None. The bound includes the constant, and is infinite if no point is feasible.
    """

    x: Any
    bound: float | None = None
    nodes: int = 0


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
