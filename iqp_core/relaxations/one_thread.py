"""Keep linear algebra on the calling thread, so that `threads=1` means one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock
from typing import Any

_lock, _limit, _users = Lock(), ExitStack(), set[object]()


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so the first thread sets it and the last restores it."""
    user = object()
    try:
        with _lock:
            if not _users:
                _limit.enter_context(_libraries().limit(limits=1))
            _users.add(user)
        yield
    finally:
        with _lock:
            _users.discard(user)
            if not _users:
                _limit.close()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  The controller sees only the libraries that are loaded.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
