"""The protocol that every back end's module follows."""

from dataclasses import dataclass
from typing import Protocol

from iqp_core.problem import Integers, Problem
from iqp_core.solution import Status


@dataclass(frozen=True, eq=False)
class Outcome:
    """A back end's answer: its best point, if any, and a lower bound with the constant included."""

    status: Status
    x: Integers | None
    bound: float
    nodes: int = 0


class Backend(Protocol):
    def prepare(self) -> None:
        """Import or compile what `minimize` needs; raise `InputError` if it is not installed."""

    def refusal(self, problem: Problem) -> str | None:
        """Why this back end cannot take the problem, or None if it can."""

    def minimize(self, problem: Problem, deadline: float, threads: int) -> Outcome:
        """Solve a minimisation with n ≥ 1, until `time.monotonic()` passes `deadline` (or ∞)."""
