"""Keep one broken TLS connection from taking healthy ones with it.

Python leaves the error on its thread's OpenSSL queue, where the next read or write of any
connection finds it (CPython issue 148594). Dask runs all of a process's connections on one thread.
"""

import _ssl
import ctypes
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from tornado.iostream import SSLIOStream


@cache
def keep_connections_apart() -> None:
    try:
        # Through the module, so that it is the very OpenSSL that Python uses.
        clear_errors = ctypes.PyDLL(getattr(_ssl, "__file__", None)).ERR_clear_error
    except (OSError, AttributeError, TypeError):
        return

    def after_clearing(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def call(*arguments: Any) -> Any:
            clear_errors()
            return method(*arguments)

        return call

    for name in ("read_from_fd", "write_to_fd"):
        setattr(SSLIOStream, name, after_clearing(getattr(SSLIOStream, name)))
