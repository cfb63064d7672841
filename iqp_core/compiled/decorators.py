"""Numba decorators for this package's kernels: cached on disk, and free of the GIL."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from iqp_core.compiled.cache import IS_INTERPRETED, cache_folder, turn

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise. Results then depend on the processor's vector width, so code that must
# repeat exactly across machines does not use it.
_REORDERING = {"reassoc", "nsz", "contract"}

# Numba compiles a function again for each literal that it is called with. integer(0) is not one.
integer = cast(Callable[[int], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function with strict IEEE arithmetic."""
    return _cached(function, fastmath=False, _nrt=True)


def plain_kernel(function: Function) -> Function:
    """Like `kernel`, without Numba's runtime: it cannot allocate, and counts no references."""
    return _cached(function, fastmath=False, _nrt=False)


def vector_kernel(function: Function) -> Function:
    """Like `plain_kernel`, but floating-point sums may be reordered."""
    return _cached(function, fastmath=_REORDERING, _nrt=False)


def rough_kernel(function: Function) -> Function:
    """Like `vector_kernel` with every fast-math licence, for results that no proof relies on."""
    return _cached(function, fastmath=True, _nrt=False)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, which is much quicker. Python must never call it.

    It takes the arithmetic of its callers, so they must all be of one kind. It cannot allocate.
    """
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def step(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return _compiled(function, inline="always")


def _compiled(function: Function, **options: Any) -> Function:
    if IS_INTERPRETED:
        return function
    import numba

    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def _cached(function: Function, **options: Any) -> Function:
    compiled: Any = _compiled(function, nogil=True, **options)
    if folder := cache_folder():
        import numba

        settings: Any = numba.config
        users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            settings.CACHE_DIR = users_folder
        compiled._cache.save_overload = partial(_save_alone, compiled._cache.save_overload)
    return cast(Function, compiled)


def _save_alone(save: Callable[..., None], *arguments: Any) -> None:
    """Numba numbers its files without a lock, so two writers could claim the same one."""
    # On a full disk the kernel still runs, and is compiled again next time.
    with turn("saving", 30), suppress(OSError):
        save(*arguments)


if IS_INTERPRETED:

    def trailing_zeros(bits: Any) -> Any:
        return (int(bits) & -int(bits)).bit_length() - 1

else:
    from numba.cpython.unsafe.numbers import trailing_zeros  # type: ignore[assignment]  # noqa: F401
