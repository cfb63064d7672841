"""Keep linear algebra on the calling thread, so that `threads=1` means one."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

_lock = Lock()


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so threads take turns at setting and restoring it."""
    with _lock:
        before = [(library, library.num_threads) for library in _libraries()]
        try:
            for library, _ in before:
                library.set_num_threads(1)
            yield
        finally:
            for library, threads in before:
                library.set_num_threads(threads)


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  The controller sees only the libraries that are loaded.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers
