"""Ctrl-C and SIGTERM: the first stops the sweep in good order, and a later one at once."""

import os
import signal
import threading
import time
from typing import Any

INTERRUPTED = 130
# Wrappers such as `timeout` pass on a signal that the process group has had already.
_ECHO_SECONDS = 0.5


class Interruption:
    """Stopping at once is safe too: it is no worse than `kill -9`."""

    def __init__(self) -> None:
        self._first_at: float | None = None
        self._earlier: dict[int, Any] = {}

    def __enter__(self) -> "Interruption":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._earlier[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, handler)

    def check(self) -> None:
        """Raise again, in case the handler ran inside a finaliser, which swallows exceptions."""
        if self._first_at is not None:
            raise KeyboardInterrupt

    def _handle(self, *_: object) -> None:
        if self._first_at is None:
            self._first_at = time.monotonic()
            raise KeyboardInterrupt
        if time.monotonic() > self._first_at + _ECHO_SECONDS:
            os._exit(INTERRUPTED)
