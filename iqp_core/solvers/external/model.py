"""What passes between the checking code and a general solver."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np

from iqp_core.problem import Floats, Integers
from iqp_core.solution import Status

PROBE_NODES = 500
_SECONDS_BETWEEN_BOUNDS = 0.02


class ScaledRow(NamedTuple):
    """low ≤ Σ values·y[columns] ≤ high."""

    columns: list[int]
    values: list[float]
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Objective:
    """Σ weights·y[first]·y[second] + c'y, which is (f(centre + y) − offset) / unit."""

    first: Integers
    second: Integers
    weights: Floats
    c: Floats
    unit: Fraction
    offset: Fraction
    # Whether every value is a whole number, and the solver can see a difference of one.
    is_integral: bool
    # Whether the data have few enough digits to be meant exactly, so that near ties matter.
    is_exact: bool
    # The most that terms left out for being too small can change it by.
    neglected: float
    # The smallest cost that is not 0, whether or not it was left out.
    finest: float

    def size_at(self, y: Floats) -> float:
        """The sum of the terms' sizes, to which a solver's error is proportional."""
        products = self.weights * y[self.first] * y[self.second]
        return float(np.abs(products).sum() + np.abs(self.c * y).sum())

    def scaled(self, value: Fraction | float) -> float:
        """A value of the original objective, in this one's terms."""
        return float((value - self.offset) / self.unit)


@dataclass(frozen=True, eq=False)
class ScaledModel:
    """A problem in integer y = x − centre. Any further variables are the rows' carries."""

    objective: Objective
    rows: list[ScaledRow]
    lower: Floats
    upper: Floats
    # Whether to use the solver's tightest tolerances in place of its defaults.
    strict: bool
    # Another seed sends a retry down another path, past the numerical trouble it met.
    seed: int = 0
    # A probe wants only some point with a negative objective, and stops after `PROBE_NODES`.
    is_probe: bool = False
    # A feasible y without the carries.
    start: Floats | None = None
    # The user's, which win over ours unless the model is strict.
    options: Mapping[str, Any] = field(default_factory=dict)

    def options_with_seed(self, name: str) -> dict[str, Any]:
        return {**self.options, name: self.options.get(name, 0) + self.seed}


@dataclass(frozen=True, eq=False)
class Claim:
    """What a solver says of a `ScaledModel`, not yet checked. With no status it proved nothing.

    It is `UNPROVED` if a limit among the user's options ended the run.
    """

    status: Status | None
    y: Floats | None = None
    bound: float = -math.inf
    nodes: int = 0

    def point(self, centre: Floats) -> Floats:
        """y rounded, in the problem's own variables."""
        return centre + np.rint(np.asarray(self.y)[: len(centre)])


# It stops the solver by returning True.
Listener = Callable[[Claim], bool]


def bound_timer() -> Callable[[], bool]:
    """Says whether it is time to tell of a bound again. Telling of each would slow the solver."""
    last_told = -math.inf

    def is_due() -> bool:
        nonlocal last_told
        if due := time.monotonic() > last_told + _SECONDS_BETWEEN_BOUNDS:
            last_told = time.monotonic()
        return due

    return is_due


class Engine(Protocol):
    name: str
    # The option that sets its random seed.
    seed: str

    def option_defaults(self) -> dict[str, Any]:
        """Every option, by name."""

    def option_fault(self, name: str, value: Any) -> str | None:
        """Why the solver refuses a value of the right type, if it does."""

    def run(self, model: ScaledModel, deadline: float, threads: int, listener: Listener) -> Claim:
        """Minimise with no gap, telling `listener` of progress."""

    def release(self) -> None:
        """Free the last model. It can take seconds, so it waits until the answer has been sent."""
