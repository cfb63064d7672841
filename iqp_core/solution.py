"""What a solve returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from iqp_core.labels import Labels
from iqp_core.notebook import first_few, short, summary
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
    _labels: Labels = field(default=Labels(), repr=False, kw_only=True)

    @property
    def values(self) -> dict[Any, int] | None:
        """The point by the variables' names, or a converted model's labels. A spin is ±1."""
        return None if self.x is None else self._labels.values(self.names, self.x.tolist())

    @property
    def gap(self) -> float:
        """|objective − bound| / max(1, |objective|): 0 when proved, infinite with no incumbent."""
        if self.objective is None:
            return math.inf
        return relative_gap(self.objective, self.bound)

    def figures(self) -> Iterator[str]:
        """The objective, bound, gap and nodes, for a line of progress."""
        objective, bound, gap = self.objective, self.bound, self.gap
        yield f"objective {'-' if objective is None else f'{objective:.10g}'}"
        yield f"bound {f'{bound:.8g}' if math.isfinite(bound) else '-'}"
        yield f"gap {f'{100 * gap:.3g}%' if gap < 10 else '>1000%' if gap < math.inf else '-'}"
        yield f"nodes {self.nodes:,}"

    def _repr_html_(self) -> str:
        used = {label: value for label, value in (self.values or {}).items() if value}
        terms = (f"{short(str(label))} = {value}" for label, value in used.items())
        is_open = not self.status.is_proof
        facts = {
            "Objective": "" if self.objective is None else f"{self.objective:.15g}",
            "Bound": f"{self.bound:.15g}" * is_open,
            "Gap": f"{100 * self.gap:.3g}%" * (is_open and self.gap < math.inf),
            "Not 0": first_few(terms, len(used)),
            "Search": f"{self.solver or 'none'}, {self.nodes:,} nodes, {self.seconds:.3g} s",
        }
        return summary(f"Solution: {self.status}", facts)


@dataclass(frozen=True, eq=False)
class SolveProgress(Solution):
    """What `on_progress` gets: the solution if the solve ended now, and the method that leads."""

    method: str = ""
