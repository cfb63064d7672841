"""What a tree search asks of a relaxation. Values leave out the region's own."""

from collections.abc import Generator
from typing import NamedTuple, Protocol

from iqp_core.forms.region import Region
from iqp_core.problem import Floats

# Yields the work of each step, in rough nanoseconds, and returns an estimate of the bound.
Round = Generator[float, None, float]


class DualBound(NamedTuple):
    """No z is below `bound`, and those that reach the target lie within `ranges`, if there are any.

    Rounding is allowed for.
    """

    bound: float
    ranges: tuple[Floats, Floats] | None


class NodeRelaxation(Protocol):
    def within(self, region: Region) -> "NodeRelaxation":
        """One that starts from this one's multipliers, in a part of its region."""

    def improve(self, target: float) -> Round:
        """One short round, which may end early once it passes the target."""

    def point(self) -> Floats:
        """Roughly where the relaxation has its minimum."""

    def verdict(self, target: float) -> DualBound: ...
