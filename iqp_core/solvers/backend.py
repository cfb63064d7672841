"""What every back end's module provides, as `BACKEND`."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from iqp_core.compiled.kernel_groups import KernelGroup
from iqp_core.problem import Integers, Problem
from iqp_core.solution import Status

_BRIEF_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class Outcome:
    """A back end's answer: its best point, if any, and a lower bound with the constant included."""

    status: Status
    x: Integers | None
    bound: float
    nodes: int = 0
    method: str = ""


class Goal(NamedTuple):
    # The value of the best point known, and a good point, which may be another.
    to_beat: Fraction | None = None
    start: Integers | None = None
    # The relative gap at which it may stop.
    gap: float = 0.0
    # Hears of better points and bounds, and stops the run by returning True.
    watch: Callable[[Outcome], bool] = lambda outcome: False
    # Whether it waits for every point, or only keeps the last in case of Ctrl-C.
    is_watched: bool = True
    # For a solver with tolerances: whether to stop short of a proof that rests on them.
    is_exacting: bool = False
    # For a general solver, by its own names.
    options: Mapping[str, Any] = {}


class Attempt(Protocol):
    """A solve of one minimisation with n ≥ 1."""

    @property
    def resumes(self) -> bool:
        """Whether it goes on from where it stopped, and seeks only points that beat the best."""

    def run(self, deadline: float, threads: int, briefly: bool) -> Outcome:
        """Until `time.monotonic()` passes the deadline, or for a short first try."""

    def prefers_itself(self, share_removed: float) -> bool:
        """Whether going on is likely to be quicker than starting again after such a reduction."""


@dataclass
class AtOnce:
    """An attempt by a solver that begins anew each time."""

    minimize: Callable[[Problem, Goal, float, int], Outcome]
    problem: Problem
    goal: Goal
    resumes = False

    def run(self, deadline: float, threads: int, briefly: bool) -> Outcome:
        if briefly:
            deadline = min(deadline, time.monotonic() + _BRIEF_SECONDS)
        return self.minimize(self.problem, self.goal, deadline, threads)

    def prefers_itself(self, share_removed: float) -> bool:
        return False


class Backend(NamedTuple):
    begin: Callable[[Problem, Goal], Attempt]
    # Imports or compiles what an attempt needs. Raises `InputError` if that is not installed.
    prepare: Callable[[], None]
    # Why it cannot take a problem, if it cannot.
    refusal: Callable[[Problem], str | None] = lambda problem: None
    # The same, asked before reducing, so that the answer does not depend on what the rules leave.
    early_refusal: Callable[[Problem], str | None] = lambda problem: None
    # What `prepare` loads, and what an attempt loads if it comes to need it.
    groups: tuple[KernelGroup, ...] = ()
    later_kernels: tuple[KernelGroup, ...] = ()
