"""A clock that stands still while this thread loads or compiles code."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Stopped(threading.local):
    seconds = 0.0


_stopped = _Stopped()


def now() -> float:
    return time.monotonic() - _stopped.seconds


def as_deadline(moment: float) -> float:
    """The `time.monotonic()` value at which `now()` is `moment`, if nothing is loaded first."""
    return moment + _stopped.seconds


@contextmanager
def stopped() -> Iterator[None]:
    since = now()
    try:
        yield
    finally:
        _stopped.seconds = time.monotonic() - since
