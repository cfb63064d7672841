"""What the native searches have in common."""

from typing import Protocol

from iqp_core.heuristics.cutoff import Cutoff, Progress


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
