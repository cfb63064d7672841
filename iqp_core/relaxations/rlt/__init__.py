"""One bound, from products of rows and ranges (`witness`), and three searches for its multipliers.

Every search follows `MultiplierSearch`, and gives the same multipliers on every machine.
"""

from typing import Protocol

from iqp_core.forms.region import Region
from iqp_core.problem import Floats
from iqp_core.relaxations.rlt.witness import Clock, Witness


class MultiplierSearch(Protocol):
    """`work` is that of the last call, in rough nanoseconds, and is never read from a clock."""

    region: Region
    work: float

    def within(self, region: Region) -> "MultiplierSearch":
        """A search that starts from this one's multipliers, in a part of its region."""

    def improve(self, target: float, effort: int, gives_ranges: bool, is_late: Clock) -> float:
        """Raise the bound, and return an estimate of it. It may stop once that passes `target`.

        With `gives_ranges`, it is wanted for narrowing the ranges even if it does not. A long
        search ends early once `is_late()`.
        """

    def witness(self) -> Witness: ...

    def point(self) -> Floats:
        """Roughly where the relaxation has its minimum."""
