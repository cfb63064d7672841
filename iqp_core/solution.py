"""What a solve returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from iqp_core.problem import Integers


class Status(StrEnum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    GAP_LIMIT = "gap_limit"  # within a `gap` above 0, with no proof
    INTERRUPTED = "interrupted"  # by Ctrl-C, or by `on_progress`
    UNPROVED = "unproved"  # a user's solver ended by itself, with no proof
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"

    @property
    def is_proof(self) -> bool:
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


def relative_gap(objective: float, bound: float) -> float:
    return abs(objective - bound) / max(1.0, abs(objective))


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
    names: Sequence[str] = field(default=(), repr=False)

    @property
    def values(self) -> dict[str, int] | None:
        """The point by the variables' names."""
        return None if self.x is None else dict(zip(self.names, self.x.tolist(), strict=True))

    @property
    def gap(self) -> float:
        """|objective − bound| / max(1, |objective|): 0 when proved, infinite with no incumbent."""
        if self.objective is None:
            return math.inf
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, eq=False)
class SolveProgress(Solution):
    """What `on_progress` gets: the solution if the solve ended now, and the method that leads."""

    method: str = ""
