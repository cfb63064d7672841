"""What the native searches have in common."""

import math
from fractions import Fraction
from typing import NamedTuple, Protocol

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


class Search(Protocol):
    """A resumable exhaustive search over one part of the feasible set."""

    @property
    def finished(self) -> bool:
        """Whether no point of this part is left that could reach the cutoff."""

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        """Look for points with objective ≤ cutoff, for about `work`."""

    def bound(self) -> float:
        """A lower bound on the points not yet ruled out."""

    def split(self) -> "Search | None":
        """Give away some of the remaining work, if there is enough."""
