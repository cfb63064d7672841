"""The integer quadratic program, validated once and then immutable."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iqp_core import validation
from iqp_core.exact import LARGEST_EXACT_INTEGER, as_fraction, exact_dot, row_slack

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Minimise x'Qx + c'x + constant over integer x with linear rows and bounds.

    The rows are A_ub x ≤ b_ub and A_eq x = b_eq, and the bounds lower ≤ x ≤ upper (0 and ∞ by
    default; a scalar applies to every variable). `maximize=True` turns the sense around.

    Matrices may be SciPy sparse, and are stored dense. Q may be None for a linear objective, and
    is stored as its symmetric part, which is the same quadratic form. Bounds are rounded inward.
    """

    Q: Floats
    c: Floats
    A_ub: Floats
    b_ub: Floats
    A_eq: Floats
    b_eq: Floats
    lower: Floats
    upper: Floats
    constant: float
    maximize: bool
    names: tuple[str, ...]

    def __init__(
        self,
        Q: Any,
        c: ArrayLike,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        constant: float = 0.0,
        maximize: bool = False,
        names: Sequence[str] | None = None,
    ) -> None:
        c = validation.costs(c)
        n = len(c)
        A_ub, b_ub = validation.rows("ub", A_ub, b_ub, n)
        A_eq, b_eq = validation.rows("eq", A_eq, b_eq, n)
        self.__setstate__(
            {
                "Q": validation.quadratic_form(Q, n),
                "c": c,
                "A_ub": A_ub,
                "b_ub": b_ub,
                "A_eq": A_eq,
                "b_eq": b_eq,
                "lower": np.ceil(validation.bound("lower", lower, n)) + 0.0,
                "upper": np.floor(validation.bound("upper", upper, n)) + 0.0,
                "constant": validation.constant(constant),
                "maximize": validation.flag("maximize", maximize),
                "names": validation.names(names, n),
            }
        )

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)

    def __repr__(self) -> str:
        sense = "maximise" if self.maximize else "minimise"
        return (
            f"<Problem: {sense}, {self.n} variables, "
            f"{len(self.b_ub)} inequality and {len(self.b_eq)} equality rows>"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.c)

    @cached_property
    def is_separable(self) -> bool:
        """Whether Q is diagonal."""
        return bool(np.count_nonzero(self.Q) == np.count_nonzero(self.Q.diagonal()))

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the mathematical content. Names play no part."""
        header = f"{self.n} {len(self.b_ub)} {len(self.b_eq)} {'max' if self.maximize else 'min'}"
        digest = hashlib.sha256(header.encode())
        vectors = (self.c, self.b_ub, self.b_eq, self.lower, self.upper, np.array([self.constant]))
        for vector in (*self.Q, *self.A_ub, *self.A_eq, *vectors):
            # Adding zero turns −0.0 into 0.0.
            digest.update((vector + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def objective(self, x: ArrayLike) -> float:
        """x'Qx + c'x + constant. At an integer point it is computed exactly, then rounded."""
        point = validation.point(x, self.n)
        if _all_integer(point):
            return float(self.exact_objective(point))
        return float(point @ self.Q @ point + self.c @ point + self.constant)

    def exact_objective(self, x: ArrayLike) -> Fraction:
        """x'Qx + c'x + constant at an integer point, with no rounding."""
        point = validation.point(x, self.n)
        support = np.flatnonzero(point)
        y, Q, c = point[support], self.Q[np.ix_(support, support)], self.c[support]
        size = np.abs(y) @ (np.abs(Q) @ np.abs(y) + np.abs(c))
        if 2 * size < LARGEST_EXACT_INTEGER and _all_integer(2 * np.append(Q, c)):
            return Fraction(float(y @ (Q @ y + c))) + as_fraction(self.constant)
        terms = (int(y[j]) * (as_fraction(c[j]) + exact_dot(Q[j], y)) for j in range(len(y)))
        return sum(terms, as_fraction(self.constant))

    def is_feasible(self, x: ArrayLike) -> bool:
        """Whether x is integer and meets every bound and row, decided exactly."""
        point = validation.point(x, self.n)
        if not (
            _all_integer(point) and (self.lower <= point).all() and (point <= self.upper).all()
        ):
            return False
        return _rows_hold(self.A_ub, self.b_ub, point, False) and _rows_hold(
            self.A_eq, self.b_eq, point, True
        )

    def as_minimization(self) -> "Problem":
        """The same problem, with the objective negated if it maximises."""
        if not self.maximize:
            return self
        return self._with(Q=0.0 - self.Q, c=0.0 - self.c, constant=-self.constant, maximize=False)

    def restricted(self, kept: ArrayLike, upper: ArrayLike | None = None) -> "Problem":
        """The problem over the variables `kept`, the others being 0, with new upper bounds."""
        index = np.asarray(kept, dtype=np.int64)
        return self._with(
            Q=self.Q[np.ix_(index, index)],
            c=self.c[index],
            A_ub=np.ascontiguousarray(self.A_ub[:, index]),
            A_eq=np.ascontiguousarray(self.A_eq[:, index]),
            lower=self.lower[index],
            upper=self.upper[index]
            if upper is None
            else np.floor(validation.bound("upper", upper, len(index))),
            names=tuple(self.names[j] for j in index),
        )

    def _with(self, **changes: Any) -> "Problem":
        changed = object.__new__(Problem)
        changed.__setstate__(self.__getstate__() | changes)
        return changed


def _all_integer(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and (values == np.rint(values)).all())


def _rows_hold(A: Floats, b: Floats, x: Floats, equality: bool) -> bool:
    if not len(b):
        return True
    support = np.flatnonzero(x)
    A, x = A[:, support], x[support]
    excess = np.abs(A @ x - b) if equality else A @ x - b
    size = np.abs(A) @ np.abs(x) + np.abs(b)
    if size.max() < LARGEST_EXACT_INTEGER and _all_integer(A) and _all_integer(b):
        return bool((excess <= 0).all())
    for i in np.flatnonzero(excess > -1e-9 * size):
        miss = exact_dot(A[i], x) - as_fraction(b[i])
        if (abs(miss) if equality else miss) > row_slack(b[i]):
            return False
    return True
