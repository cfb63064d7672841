"""The integer quadratic program, validated once and then immutable."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iqp_core import validation
from iqp_core.errors import InputError
from iqp_core.exact import LARGEST_EXACT_INTEGER, as_fraction, exact_dot, row_slack
from iqp_core.labels import Labels
from iqp_core.matrices import (
    MAX_DENSE,
    Matrix,
    as_csr,
    each_row,
    entries,
    is_sparse,
    stored_form,
    submatrix,
    values_of,
)
from iqp_core.notebook import first_few, short, summary

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# A vector, or values by label.
Point = ArrayLike | Mapping[Any, Any]
_MATRICES = ("Q", "A_ub", "A_eq")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Minimise x'Qx + c'x + constant over integer x with linear rows and bounds.

    The rows are A_ub x ≤ b_ub and A_eq x = b_eq, and the bounds lower ≤ x ≤ upper (0 and ∞ by
    default; a scalar applies to every variable). `maximize=True` turns the sense around.

    Matrices may be SciPy sparse. `Q`, `A_ub` and `A_eq` are NumPy arrays up to 10,000 variables and
    rows; `Q_sparse`, `A_ub_sparse` and `A_eq_sparse` are CSR at any size. Q may be None for a
    linear objective, and is stored as its symmetric part, which is the same quadratic form. Bounds
    are rounded inward.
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
    # Only a converted model has its own.
    _labels = Labels()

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
        Q = validation.quadratic_form(Q, n)
        non_zeros = sum(M.nnz for M in (Q, A_ub, A_eq) if is_sparse(M))
        validation.check_size(n, len(b_ub) + len(b_eq), non_zeros)
        self.__setstate__(
            {
                "Q": Q,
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
        others = [field.name for field in fields(self) if field.name not in _MATRICES]
        others += vars(self).keys() & {"_labels"}
        return dict(zip(_MATRICES, self.matrices, strict=True)) | {k: vars(self)[k] for k in others}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state | {name: stored_form(state[name]) for name in _MATRICES}
        for name, value in state.items():
            for array in (value.data, value.indices, value.indptr) if is_sparse(value) else [value]:
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False
            vars(self)[name + "_sparse" * is_sparse(value)] = value
        vars(self)["_matrices"] = tuple(state[name] for name in _MATRICES)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """A matrix that is stored sparse is made dense when it is first asked for."""
            if name not in _MATRICES:
                raise AttributeError(f"'Problem' object has no attribute {name!r}")
            self.check_dense(f"problem.{name}", f"Use problem.{name}_sparse.")
            vars(self)[name] = matrix = getattr(self, f"{name}_sparse").toarray()
            matrix.flags.writeable = False
            return matrix

    @property
    def matrices(self) -> tuple[Matrix, Matrix, Matrix]:
        """Q, A_ub and A_eq as they are stored: each is a NumPy array or CSR."""
        return vars(self)["_matrices"]

    @cached_property
    def Q_sparse(self) -> Matrix:
        return as_csr(self.Q)

    @cached_property
    def A_ub_sparse(self) -> Matrix:
        return as_csr(self.A_ub)

    @cached_property
    def A_eq_sparse(self) -> Matrix:
        return as_csr(self.A_eq)

    @property
    def fits_dense(self) -> bool:
        """Whether `Q`, `A_ub` and `A_eq` are all available."""
        return max(self.n, len(self.b_ub), len(self.b_eq)) <= MAX_DENSE

    def check_dense(self, step: str, way_out: str) -> None:
        if not self.fits_dense:
            raise InputError(
                f"{step} needs dense matrices, which hold up to {MAX_DENSE:,} variables and rows "
                f"of each kind, and this model has {self.n:,} variables and "
                f"{len(self.b_ub) + len(self.b_eq):,} rows. {way_out}"
            )

    def __repr__(self) -> str:
        sense = "maximise" if self.maximize else "minimise"
        return (
            f"<Problem: {sense}, {self.n} variables, "
            f"{len(self.b_ub)} inequality and {len(self.b_eq)} equality rows>"
        )

    def _repr_html_(self) -> str:
        Q = self.matrices[0]
        squares = np.count_nonzero(Q.diagonal())
        products = (np.count_nonzero(values_of(Q)) - squares) // 2
        binary = np.count_nonzero((self.lower == 0) & (self.upper == 1))
        facts = {
            "Variables": f"{self.n:,}, of which {binary:,} binary",
            "Objective": f"{products:,} products and {squares:,} squares",
            "Rows": f"{len(self.b_ub):,} inequalities and {len(self.b_eq):,} equalities",
            "Names": first_few(map(short, self.names), self.n),
        }
        return summary(f"Problem: {'maximise' if self.maximize else 'minimise'}", facts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.c)

    @property
    def labels(self) -> tuple[Any, ...]:
        """The keys of `Solution.values`: a converted model's own labels, or else `names`."""
        return self._labels.of(self.names)

    @cached_property
    def is_separable(self) -> bool:
        """Whether Q is diagonal."""
        Q = self.matrices[0]
        return bool(np.count_nonzero(values_of(Q)) == np.count_nonzero(Q.diagonal()))

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the mathematical content. Names play no part."""
        header = f"{self.n} {len(self.b_ub)} {len(self.b_eq)} {'max' if self.maximize else 'min'}"
        digest = hashlib.sha256(header.encode())
        vectors = (self.c, self.b_ub, self.b_eq, self.lower, self.upper, np.array([self.constant]))
        parts = _dense_rows if self.fits_dense else _counted_entries
        for vector in chain(*map(parts, self.matrices), vectors):
            # Adding zero turns −0.0 into 0.0.
            digest.update((vector + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def objective(self, x: Point) -> float:
        """x'Qx + c'x + constant. At an integer point it is computed exactly, then rounded."""
        point = self._vector(x)
        if _all_integer(point):
            return float(self.exact_objective(point))
        return float(point @ (self.matrices[0] @ point) + self.c @ point + self.constant)

    def exact_objective(self, x: Point) -> Fraction:
        """x'Qx + c'x + constant at an integer point, with no rounding."""
        point = self._vector(x)
        support = np.flatnonzero(point)
        y, Q, c = point[support], submatrix(self.matrices[0], support, support), self.c[support]
        size = np.abs(y) @ (abs(Q) @ np.abs(y) + np.abs(c))
        if 2 * size < LARGEST_EXACT_INTEGER and _all_integer(2 * np.concatenate((values_of(Q), c))):
            return Fraction(float(y @ (Q @ y + c))) + as_fraction(self.constant)
        i, j, q = entries(Q)
        i, j, q = i[upper := i <= j], j[upper], q[upper]
        whole = np.array([*map(int, y.tolist())], dtype=object)
        counts = whole[i] * whole[j] * np.where(i == j, 1, 2).astype(object)
        return exact_dot(q, counts) + exact_dot(c, y) + as_fraction(self.constant)

    def is_feasible(self, x: Point) -> bool:
        """Whether x is integer and meets every bound and row, decided exactly."""
        point = self._vector(x)
        if not (
            _all_integer(point) and (self.lower <= point).all() and (point <= self.upper).all()
        ):
            return False
        kinds = zip(self.matrices[1:], (self.b_ub, self.b_eq), (False, True), strict=True)
        return all(_rows_hold(A, b, point, is_equality) for A, b, is_equality in kinds)

    def as_minimization(self) -> "Problem":
        """The same problem, with the objective negated if it maximises."""
        if not self.maximize:
            return self
        Q = -Q if is_sparse(Q := self.matrices[0]) else 0.0 - Q
        return self._with(Q=Q, c=0.0 - self.c, constant=-self.constant, maximize=False)

    def restricted(self, kept: ArrayLike, upper: ArrayLike | None = None) -> "Problem":
        """The problem over the variables `kept`, the others being 0, with new upper bounds."""
        index = np.asarray(kept, dtype=np.int64)
        Q, A_ub, A_eq = self.matrices
        return self._with(
            Q=submatrix(Q, index, index),
            c=self.c[index],
            A_ub=submatrix(A_ub, None, index),
            A_eq=submatrix(A_eq, None, index),
            lower=self.lower[index],
            upper=self.upper[index]
            if upper is None
            else np.floor(validation.bound("upper", upper, len(index))),
            names=tuple(map(self.names.__getitem__, index.tolist())),
        )

    def _vector(self, x: Point) -> Floats:
        return validation.point(self._labels.point(self.names, x), self.n)

    def _with(self, **changes: Any) -> "Problem":
        changed = object.__new__(Problem)
        changed.__setstate__(self.__getstate__() | changes)
        return changed


def _all_integer(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and (values == np.rint(values)).all())


def _rows_hold(A: Matrix, b: Floats, x: Floats, equality: bool) -> bool:
    if not len(b):
        return True
    support = np.flatnonzero(x)
    A, x = submatrix(A, None, support), x[support]
    excess = np.abs(A @ x - b) if equality else A @ x - b
    size = abs(A) @ np.abs(x) + np.abs(b)
    if size.max() < LARGEST_EXACT_INTEGER and _all_integer(values_of(A)) and _all_integer(b):
        return bool((excess <= 0).all())
    close = np.flatnonzero(excess > -1e-9 * size)
    for right, (columns, a) in zip(b[close], each_row(A[close]), strict=True):
        miss = exact_dot(a, x[columns]) - as_fraction(right)
        if (abs(miss) if equality else miss) > row_slack(right):
            return False
    return True


def _dense_rows(matrix: Matrix) -> Iterator[Floats]:
    for start in range(0, matrix.shape[0], 16):
        rows = matrix[start : start + 16]
        yield rows.toarray() if is_sparse(rows) else rows


def _counted_entries(matrix: Matrix) -> Iterable[np.ndarray]:
    found = entries(matrix)
    return np.array([len(found[0])]), *found
