"""A model as a text file or another tool states it, piece by piece."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.products import QuadraticTerms
from iqp_core.problem import Problem

# In LP and MPS files, a bound or right side of this size stands for infinity.
INFINITY = 1e20
# Gurobi reads a bare number in an LP objective as a variable's name, and HiGHS ignores the constant
# of a model with no variables. So a constant may travel as the cost of a variable fixed at 1.
CONSTANT = "Constant"


@dataclass(slots=True)
class Column:
    name: str
    lower: float = 0.0
    upper: float = math.inf
    is_integer: bool = False

    @property
    def is_continuous(self) -> bool:
        # A continuous variable that is fixed at a whole number loses nothing by being integer.
        return not (self.is_integer or (self.lower == self.upper and self.lower % 1 == 0))


@dataclass(slots=True, eq=False)
class Row:
    """low ≤ terms + products ≤ high. Its `name`, or the `line` of its products, locates it."""

    terms: dict[int, float] = field(default_factory=dict)
    products: QuadraticTerms = field(default_factory=QuadraticTerms)
    low: float = -math.inf
    high: float = math.inf
    line: int = 0
    name: str = ""


class Definition(NamedTuple):
    """An absorbed column's value: factor·x + the `rest`'s terms and products = side."""

    column: int
    factor: Any
    side: Any
    rest: Row


class Draft:
    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.index_of: dict[str, int] = {}
        self.rows: list[Row] = []
        self.objective = Row()
        self.constant = 0.0
        self.maximize = False
        # Held back, because a continuous variable is the more useful thing to hear of.
        self.doubts: list[InputError] = []
        self.warnings: list[str] = []
        # In the order of absorbing. Each uses only columns that were still there.
        self.definitions: list[Definition] = []

    def column(self, name: str) -> int:
        """The index of a variable, which is added if it is new."""
        if name not in self.index_of:
            self.index_of[name] = len(self.columns)
            self.columns.append(Column(name))
        return self.index_of[name]


def as_limit(value: float, infinity: float = INFINITY) -> float:
    return math.copysign(math.inf, value) if abs(value) >= infinity else value


def unsupported(feature: str) -> InputError:
    return InputError(
        f"The model has {feature}, which this program does not support. It takes integer "
        "variables, linear rows and one quadratic objective: remove or reformulate the rest."
    )


def truncated(missing: str) -> InputError:
    return InputError(f"The file ends before {missing}: it looks truncated. Copy or save it again.")


def check_expressible(problem: Problem) -> None:
    """Refuse to write a finite limit that every reader would take for no limit."""
    limits = np.abs(np.concatenate((problem.lower, problem.upper, problem.b_ub, problem.b_eq)))
    if (np.isfinite(limits) & (limits >= INFINITY)).any():
        raise InputError(
            f"This format reads a bound or right side of {INFINITY:g} or more as infinite, and "
            "the model has a finite one. Make it infinite or smaller, or write .npz."
        )
