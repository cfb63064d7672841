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
    with _lock, _libraries().limit(limits=1):
        yield


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  The controller sees only the libraries that are loaded.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
