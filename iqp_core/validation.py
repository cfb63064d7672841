"""Turn a caller's data into the arrays of a `Problem`, or say what is wrong with it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iqp_core.errors import InputError
from iqp_core.matrices import Matrix, entries, from_entries, is_sparse, stored_form

MAX_VARIABLES = MAX_ROWS = 5_000_000
MAX_NON_ZEROS = 50_000_000
MAX_MAGNITUDE = 1e100


def check_size(variables: int, rows: int = 0, non_zeros: int = 0) -> None:
    """Refuse a model that is too large, before anything is allocated for it."""
    for count, most, what in (
        (variables, MAX_VARIABLES, "variables"),
        (rows, MAX_ROWS, "rows"),
        (non_zeros, MAX_NON_ZEROS, "non-zeros"),
    ):
        if count > most:
            raise InputError(
                f"The model has {count:,} {what}; the limit is {most:,}. Split it into parts."
            )


def costs(c: Any) -> NDArray[np.float64]:
    vector = _vector("c", c)
    check_size(len(vector))
    return _finite("c", vector)


def quadratic_form(Q: Any, n: int) -> Matrix:
    if Q is None:
        return from_entries((n, n), [], [], [])
    matrix = _matrix("Q", Q, (n, n), f"c has {n} entries")
    if is_sparse(matrix):
        return stored_form((matrix + matrix.T) / 2)
    if not np.array_equal(matrix, matrix.T):
        matrix += matrix.T
        matrix /= 2
    return matrix


def rows(kind: str, A: Any, b: Any, n: int) -> tuple[Matrix, NDArray[np.float64]]:
    A_name, b_name = f"A_{kind}", f"b_{kind}"
    if A is None and b is None:
        return np.zeros((0, n)), np.zeros(0)
    if A is None or b is None:
        raise InputError(f"{A_name} and {b_name} go together: give both or neither.")
    right = _finite(b_name, _vector(b_name, b))
    check_size(n, len(right))
    reason = f"{b_name} has {len(right)} entries and c has {n}"
    return _matrix(A_name, A, (len(right), n), reason), right


def bound(name: str, values: Any, n: int) -> NDArray[np.float64]:
    open_end = -np.inf if name == "lower" else np.inf
    if values is None:
        return np.full(n, 0.0 if name == "lower" else np.inf)
    array = _numbers(name, values)
    vector = _vector(name, array) if array.ndim else np.full(n, array)
    if len(vector) != n:
        raise InputError(f"{name} has {len(vector)} entries; give one per variable ({n}).")
    wrong = np.isnan(vector) | (vector == -open_end)
    if wrong.any():
        j = int(wrong.argmax())
        raise InputError(f"{name}[{j}] is {vector[j]}; give a number, or {open_end} for no bound.")
    return vector


def point(x: Any, n: int) -> NDArray[np.float64]:
    vector = _numbers("x", x)
    if vector.shape != (n,):
        raise InputError(f"x has shape {vector.shape}; give one value per variable ({n}).")
    return vector


def constant(value: Any) -> float:
    number = _finite("constant", _vector("constant", value))
    if number.size != 1:
        raise InputError(f"constant has {number.size} entries; give one number.")
    return float(number[0])


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}; give True or False.")
    return bool(value)


def names(given: Sequence[str] | None, n: int) -> tuple[str, ...]:
    if given is None:
        return tuple(f"x{j + 1}" for j in range(n))
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"names is {given!r}; give a list with one name per variable.")
    labels = tuple(str(name) for name in given)
    if len(labels) != n:
        raise InputError(f"names has {len(labels)} entries; give one per variable ({n}).")
    if len(set(labels)) < n:
        repeated = Counter(labels).most_common(1)[0][0]
        raise InputError(f"The name {repeated!r} is used twice; give each variable its own.")
    return labels


def _numbers(name: str, values: Any) -> NDArray[np.float64]:
    try:
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of real numbers.") from None


def _vector(name: str, values: Any) -> NDArray[np.float64]:
    array = _numbers(name, values)
    if sum(length > 1 for length in array.shape) > 1:
        raise InputError(f"{name} has shape {array.shape}; give a vector.")
    return array.flatten()


def _matrix(name: str, values: Any, shape: tuple[int, int], reason: str) -> Matrix:
    # A sparse matrix of the wrong shape is refused before it is made dense.
    matrix: Matrix = values if hasattr(values, "toarray") else _numbers(name, values)
    single_row = shape[0] == 1 and matrix.shape == (shape[1],)
    both_empty = 0 in shape and 0 in matrix.shape
    if matrix.shape != shape and not (single_row or both_empty):
        raise InputError(f"{name} has shape {matrix.shape}, but {reason}: it must be {shape}.")
    if not is_sparse(matrix) or matrix.shape != shape:
        dense = _numbers(name, matrix) if hasattr(matrix, "toarray") else matrix
        return _finite(name, dense if dense.shape == shape else dense.reshape(shape).copy())
    check_size(0, 0, matrix.nnz)
    _numbers(name, np.zeros(1, matrix.dtype))
    matrix = stored_form(matrix.astype(np.float64, copy=True))
    if not is_sparse(matrix):
        return _finite(name, matrix)
    for k in np.flatnonzero(~(np.abs(matrix.data) <= MAX_MAGNITUDE))[:1]:
        i, j, values = entries(matrix)
        raise _not_finite(name, [int(i[k]), int(j[k])], values[k])
    return matrix


def _finite(name: str, array: NDArray[np.float64]) -> NDArray[np.float64]:
    if array.size and not (array.min() >= -MAX_MAGNITUDE and array.max() <= MAX_MAGNITUDE):
        where = tuple(np.argwhere(~(np.abs(array) <= MAX_MAGNITUDE))[0].tolist())
        raise _not_finite(name, list(where), array[where])
    return array


def _not_finite(name: str, where: list[int], value: object) -> InputError:
    return InputError(
        f"{name}{where} is {value}; every entry must be a finite number "
        f"(no NaN or infinity) of size at most {MAX_MAGNITUDE:g}."
    )
