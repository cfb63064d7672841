"""LAPACK's `ssyevr`, called so that other threads can run. SciPy's own wrapper holds the GIL."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

from iqp_core.compiled.singles import Singles

# Room for LAPACK's blocked code.
_WORK, _INTEGER_WORK = 70, 10


def positive_eigenpairs(M: Singles) -> tuple[Singles, Singles]:
    """The values above 0 of a symmetric matrix, which is overwritten, and a column for each."""
    n, M = len(M), np.ascontiguousarray(M, np.float32)
    values, vectors = np.empty(n, np.float32), np.empty((n, n), np.float32)
    work, integers = np.empty(_WORK * n, np.float32), np.empty((2 + _INTEGER_WORK) * n, np.intc)
    size, count, info = ctypes.c_int(n), ctypes.c_int(), ctypes.c_int()
    low, high, tolerance = ctypes.c_float(0), ctypes.c_float(1e30), ctypes.c_float(0)
    at, spare = ctypes.byref, integers.ctypes.data + 2 * n * integers.itemsize
    _ssyevr()(
        *(b"V", b"V", b"L", at(size), M.ctypes.data, at(size), at(low), at(high), at(size)),
        *(at(size), at(tolerance), at(count), values.ctypes.data, vectors.ctypes.data, at(size)),
        *(integers.ctypes.data, work.ctypes.data, at(ctypes.c_int(len(work))), spare),
        *(at(ctypes.c_int(_INTEGER_WORK * n)), at(info)),
    )
    return values[: count.value], vectors[: count.value].T


@cache
def _ssyevr() -> Callable[..., None]:
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.linalg.cython_lapack", "ssyevr")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 21)(address)
