"""Matrices that may be NumPy arrays or SciPy's CSR. Small ones are dense, and never load SciPy."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

Matrix = Any
Entries = tuple[np.ndarray, np.ndarray, np.ndarray]

# No side of a dense matrix is longer than this.
MAX_DENSE = 10_000
_SMALL = 250_000


def is_sparse(matrix: Matrix) -> bool:
    return hasattr(matrix, "tocsr")


def as_csr(matrix: Matrix) -> Matrix:
    from scipy.sparse import csr_array

    return csr_array(matrix)


def stored_form(matrix: Matrix) -> Matrix:
    """Dense if it is small or came so, within the limit. Otherwise CSR, in order and with no 0."""
    fits = max(matrix.shape) <= MAX_DENSE
    if fits and not is_sparse(matrix):
        return matrix
    if fits and matrix.shape[0] * matrix.shape[1] <= max(_SMALL, 3 * matrix.nnz):
        return matrix.toarray(order="C")
    matrix = as_csr(matrix)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix


def from_entries(shape: tuple[int, int], rows: Any, columns: Any, values: Any) -> Matrix:
    """No place may come twice."""
    places = np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64)
    if shape[0] * shape[1] <= _SMALL and max(shape) <= MAX_DENSE:
        matrix = np.zeros(shape)
        matrix[places] = values
        return matrix
    from scipy.sparse import csr_array

    return stored_form(csr_array((np.asarray(values, dtype=float), places), shape))


def symmetric(n: int, first: np.ndarray, second: np.ndarray, values: np.ndarray) -> Matrix:
    """From the entries of one triangle."""
    apart = first != second
    places = np.append(first, second[apart]), np.append(second, first[apart])
    return from_entries((n, n), *places, np.append(values, values[apart]))


def entries(matrix: Matrix) -> Entries:
    """The row, column and value of each entry that is not 0, row by row."""
    if not is_sparse(matrix):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows, matrix.indices.astype(np.int64), matrix.data


def triangle(Q: Matrix) -> Entries:
    """The terms of x'Qx: i ≤ j, and the coefficient of x_i·x_j."""
    i, j, q = entries(Q)
    i, j, q = i[upper := i <= j], j[upper], q[upper]
    return i, j, np.where(i == j, q, 2 * q)


def each_row(matrix: Matrix) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The columns and values of its entries."""
    if is_sparse(matrix):
        for start, end in pairwise(matrix.indptr.tolist()):
            yield matrix.indices[start:end], matrix.data[start:end]
    else:
        yield from ((columns, row[columns]) for row in matrix for columns in [row.nonzero()[0]])


def values_of(matrix: Matrix) -> np.ndarray:
    """All that are not 0, and perhaps some that are."""
    return matrix.data if is_sparse(matrix) else matrix.ravel()


def submatrix(matrix: Matrix, rows: np.ndarray | None, columns: np.ndarray) -> Matrix:
    if is_sparse(matrix):
        return stored_form((matrix if rows is None else matrix[rows])[:, columns])
    return matrix.take(columns, axis=1) if rows is None else matrix[rows[:, None], columns]
