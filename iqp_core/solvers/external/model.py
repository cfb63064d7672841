"""What passes between the checking code and a general solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

from iqp_core.problem import Floats, Integers
from iqp_core.solution import Status


class Row(NamedTuple):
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
    is_integral: bool
    # The most that terms left out for being too small can change it by.
    neglected: float


@dataclass(frozen=True, eq=False)
class Model:
    """A problem in integer y = x − centre. Any further variables are the rows' carries."""

    objective: Objective
    rows: list[Row]
    lower: Floats
    upper: Floats
    # Whether to use the solver's tightest tolerances in place of its defaults.
    strict: bool


@dataclass(frozen=True, eq=False)
class Claim:
    """What a solver says of a `Model`, not yet checked. With no status it proved nothing."""

    status: Status | None
    y: Floats | None = None
    bound: float = -math.inf
    nodes: int = 0


Listener = Callable[[Claim], None]


class Engine(Protocol):
    name: str

    def run(self, model: Model, deadline: float, threads: int, listener: Listener) -> Claim:
        """Minimise with no gap, telling `listener` of progress if the library may overrun."""

    def release(self) -> None:
        """Free the last model. It can take seconds, so it waits until the answer has been sent."""
