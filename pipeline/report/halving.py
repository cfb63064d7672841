"""Leave half of the report's jobs to a second core."""

import ctypes
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

Jobs = Mapping[str, Callable[[], Any]]
_SET_PARENT_DEATH_SIGNAL = 1
_PATIENCE = 4


def in_halves(ours: Jobs, theirs: Jobs) -> dict[str, Any]:
    """Every job's result. Jobs only compute, so they may be cut short or repeated.

    If the helper fails, or takes far longer than we do, its half is done here after all.
    """
    with _helper(theirs) as helper:
        started = time.monotonic()
        results = _results(ours)
        with suppress(EOFError, OSError):
            if helper.poll(_PATIENCE * (time.monotonic() - started + 1)):
                return results | helper.recv()
    return results | _results(theirs)


def _results(jobs: Jobs) -> dict[str, Any]:
    return {name: job() for name, job in jobs.items()}


@contextmanager
def _helper(jobs: Jobs) -> Iterator[Connection]:
    """Forked, since a new interpreter would spend the gain on imports. macOS does not bear that."""
    receiver, sender = Pipe(duplex=False)
    process = None
    # Python warns that a copy may get stuck on another thread's lock. Ours is then given up.
    with sender, suppress(OSError), warnings.catch_warnings(action="ignore"):
        if sys.platform == "linux" and not (process := os.fork()):
            try:
                # It shares the folder's lock, and so must not outlive us.
                ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
                receiver.close()
                sender.send(_results(jobs))
            finally:
                os._exit(0)
    try:
        yield receiver
    finally:
        receiver.close()
        if process:
            with suppress(OSError):
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)
