"""Ctrl-C and SIGTERM: the first stops the sweep in good order, and a later one at once."""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

INTERRUPTED = 130
# Wrappers such as `timeout` pass on a signal that the process group has had already.
_ECHO_SECONDS = 0.5


class Interruption:
    """Turns the first signal into KeyboardInterrupt. Stopping at once is as safe as `kill -9`."""

    def __init__(self) -> None:
        self._first_at: float | None = None
        self._deferring = False
        self._earlier_handlers: dict[int, Any] = {}

    def __enter__(self) -> "Interruption":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._earlier_handlers[number] = signal.signal(number, self._handle)
            self._earlier_hook, sys.unraisablehook = sys.unraisablehook, self._raise_again
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier_handlers.items():
            signal.signal(number, handler)
            sys.unraisablehook = self._earlier_hook

    def check(self) -> None:
        """Raise if a signal has come, in case some library caught the first exception."""
        if self._first_at is not None:
            raise KeyboardInterrupt

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Let a short piece of work end before the first signal takes effect."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
            self.check()

    def _handle(self, *_: object) -> None:
        if self._first_at is None:
            self._first_at = time.monotonic()
            if not self._deferring:
                raise KeyboardInterrupt
        elif time.monotonic() > self._first_at + _ECHO_SECONDS:
            os._exit(INTERRUPTED)

    def _raise_again(self, unraisable: Any) -> None:
        """A signal that lands in a finaliser is lost there, so it is sent once more."""
        if unraisable.exc_type is not KeyboardInterrupt:
            self._earlier_hook(unraisable)
            return
        self._first_at = None
        threading.Timer(0.05, _thread.interrupt_main).start()


@contextmanager
def children_ignoring_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to every process, and only the driver should act on it.

    Threads and processes started here inherit the blocked signal.
    """
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    # Starting the tracker unblocks the signal, so it must be running beforehand.
    resource_tracker.ensure_running()
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)
