"""A model as a text file states it, piece by piece, and its conversion to a `Problem`."""

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from iqp_core.errors import InputError
from iqp_core.exact import as_fraction
from iqp_core.formats.text import shown
from iqp_core.problem import Floats, Problem
from iqp_core.validation import MAX_MAGNITUDE, check_size

# In LP and MPS files, a bound or right side of this size stands for infinity.
INFINITY = 1e20
# Gurobi reads a bare number in an LP objective as a variable's name, and HiGHS ignores the constant
# of a model with no variables. So a constant may travel as the cost of a variable fixed at 1.
CONSTANT = "Constant"
_CARRIERS = (CONSTANT, "ONE_VAR_CONSTANT")


@dataclass
class Column:
    name: str
    cost: float = 0.0
    lower: float = 0.0
    upper: float = math.inf
    is_integer: bool = False


@dataclass
class Row:
    terms: dict[int, float] = field(default_factory=dict)
    low: float = -math.inf
    high: float = math.inf


class Draft:
    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.index_of: dict[str, int] = {}
        self.rows: list[Row] = []
        self.constant = 0.0
        self.maximize = False
        self._places, self._products = array("q"), array("d")

    def column(self, name: str) -> int:
        """The index of a variable, which is added if it is new."""
        if name not in self.index_of:
            check_size(len(self.columns) + 1)
            self.index_of[name] = len(self.columns)
            self.columns.append(Column(name))
        return self.index_of[name]

    def add_row(self, row: Row) -> Row:
        check_size(0, len(self.rows) + 1)
        self.rows.append(row)
        return row

    def add_product(self, i: int, j: int, coefficient: float) -> None:
        """Add coefficient·x_i·x_j to the objective."""
        self._places.append(min(i, j) << 32 | max(i, j))
        self._products.append(coefficient)

    def check_integrality(self) -> None:
        # A continuous variable that is fixed at a whole number loses nothing by being integer.
        continuous = [
            column.name
            for column in self.columns
            if not (column.is_integer or (column.lower == column.upper and column.lower % 1 == 0))
        ]
        if continuous:
            listed = ", ".join(map(shown, continuous[:5])) + (", ..." if continuous[5:] else "")
            raise InputError(
                f"{len(continuous):,} of {len(self.columns):,} variables "
                f"{'are' if continuous[1:] else 'is'} continuous ({listed}). Only pure integer "
                "models are supported: declare every variable integer or binary."
            )

    def problem(self) -> Problem:
        self.check_integrality()
        at_most: list[tuple[float, Row, float]] = []
        equal: list[tuple[float, Row, float]] = []
        for number, row in enumerate(self.rows, start=1):
            if row.low == math.inf or row.high == -math.inf:
                raise InputError(f"Row {number} must reach infinity. Correct its right side.")
            if row.low == row.high:
                equal.append((1.0, row, row.high))
                continue
            sides = ((1.0, row, row.high), (-1.0, row, row.low))
            at_most += [side for side in sides if math.isfinite(side[2])]
        check_size(len(self.columns), len(at_most))
        carrier = self._carrier()
        constant = self.constant
        if carrier is not None:
            constant = decimal_sum(constant, self.columns[carrier].cost)
        problem = Problem(
            self._quadratic_form(),
            [column.cost for column in self.columns],
            *self._matrix(at_most),
            *self._matrix(equal),
            [column.lower for column in self.columns],
            [column.upper for column in self.columns],
            constant=constant,
            maximize=self.maximize,
            names=[column.name for column in self.columns],
        )
        if carrier is None:
            return problem
        return problem.restricted(np.delete(np.arange(problem.n), carrier))

    def _carrier(self) -> int | None:
        """The variable that does nothing but carry the objective's constant."""
        for j in (self.index_of[name] for name in _CARRIERS if name in self.index_of):
            column = self.columns[j]
            is_used = any(row.terms.get(j) for row in self.rows)
            is_used |= j in np.concatenate(np.divmod(self._places, 2**32))
            if column.lower == column.upper == 1 and not (column.is_integer or is_used):
                return j
        return None

    def _matrix(self, sides: list[tuple[float, Row, float]]) -> tuple[Floats, list[float]]:
        A = np.zeros((len(sides), len(self.columns)))
        for dense, (sign, row, _) in zip(A, sides, strict=True):
            dense[list(row.terms)] = [sign * value + 0.0 for value in row.terms.values()]
        return A, [sign * right + 0.0 for sign, _, right in sides]

    def _quadratic_form(self) -> Floats | None:
        if not self._places:
            return None
        order = np.argsort(self._places, kind="stable")
        places, values = np.asarray(self._places)[order], np.asarray(self._products)[order]
        is_last = np.append(places[1:] != places[:-1], True)
        for k in np.flatnonzero(~is_last):
            values[k + 1] = decimal_sum(values[k], values[k + 1])
        (i, j), values = np.divmod(places[is_last], 2**32), values[is_last]
        Q = np.zeros((len(self.columns),) * 2)
        Q[i, j] = Q[j, i] = np.where(i == j, values, values / 2)
        return Q


def decimal_sum(a: float, b: float) -> float:
    """a + b as the author meant it: 0.1 + 0.2 is 0.3. A last digit can decide feasibility."""
    if a == b or not (0 < abs(a) <= MAX_MAGNITUDE and 0 < abs(b) <= MAX_MAGNITUDE):
        return float(a) + float(b)
    return float(as_fraction(a) + as_fraction(b))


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
