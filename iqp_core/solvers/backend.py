"""What every back end's module provides, as `BACKEND`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from iqp_core.compiled.parts import Part
from iqp_core.problem import Integers, Problem
from iqp_core.solution import Status


@dataclass(frozen=True, eq=False)
class Outcome:
    """A back end's answer: its best point, if any, and a lower bound with the constant included."""

    status: Status
    x: Integers | None
    bound: float
    nodes: int = 0


def _no_objection(problem: Problem) -> str | None:
    return None


class Backend(NamedTuple):
    # Solves a minimisation with n ≥ 1, until `time.monotonic()` passes the deadline (or ∞), on so
    # many threads.
    minimize: Callable[[Problem, float, int], Outcome]
    # Imports or compiles what `minimize` needs. Raises `InputError` if that is not installed.
    prepare: Callable[[], None]
    # Why it cannot take a problem, if it cannot.
    refusal: Callable[[Problem], str | None] = _no_objection
    # The same, asked before reducing, so that the answer does not depend on what the rules leave.
    early_refusal: Callable[[Problem], str | None] = _no_objection
    # What `prepare` loads, and what `minimize` loads if it comes to need it.
    parts: tuple[Part, ...] = ()
    later_parts: tuple[Part, ...] = ()
