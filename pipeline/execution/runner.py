"""A `Workbench` in a child process, which can be killed without harm to the Dask worker.

Dask can neither time out nor cancel a running task, and it cannot tell which task killed a
worker. With the computing one process further down, a crash, a hang or a lack of memory costs
one step, and the worker lives to say which.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import psutil

_TICK = 0.1
_SEARCH_SECONDS = 2.0
_IDLE_SECONDS = 30.0
ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
}


class StepFailed(Exception):
    """The message is the reason to record."""


class Crashed(StepFailed):
    """The process ended, and not at our hands."""


class Abandoned(Exception):
    """Nobody is waiting for the result any more."""


@dataclass(frozen=True)
class Limits:
    seconds: float = math.inf
    memory: float = math.inf
    abandoned: Callable[[], bool] = lambda: False


class Runner:
    """One process. Once it has ended, by a limit, a crash or idleness, start another."""

    def __init__(self) -> None:
        environment = os.environ | ONE_THREAD
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pipeline.execution.runner_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )
        self._lock = threading.Lock()
        self._limits: Limits | None = None
        self._elapsed = 0.0
        self._watched: list[psutil.Process] = []
        self._next_search = 0.0
        self._verdict: Exception | None = None
        threading.Thread(target=self._watch, name="runner-watchdog", daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._verdict is None and self._process.poll() is None

    def call(self, method: str, arguments: tuple[Any, ...], limits: Limits) -> Any:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        self._hold_to(limits)
        try:
            requests.write(pickle.dumps((method, arguments)))
            requests.flush()
            value, reason = pickle.load(replies)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout=5)
            self.close()
            raise self._verdict or Crashed(_cause_of_death(self._process.returncode)) from None
        finally:
            self._hold_to(None)
        if reason is not None:
            raise StepFailed(reason)
        return value

    def close(self) -> None:
        self._kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()

    def _hold_to(self, limits: Limits | None) -> None:
        with self._lock:
            self._limits, self._elapsed = limits, 0.0

    def _watch(self) -> None:
        last = time.monotonic()
        while self.alive:
            time.sleep(_TICK)
            now = time.monotonic()
            with self._lock:
                # A long gap means that we were suspended too, which is not the step's fault.
                self._elapsed += min(now - last, 1.0)
                self._verdict = self._judge()
            last = now
        self._kill()
        self._process.wait()

    def _judge(self) -> Exception | None:
        limits = self._limits
        if limits is None:
            return Crashed("stopped while idle") if self._elapsed > _IDLE_SECONDS else None
        if limits.abandoned():
            return Abandoned()
        if self._elapsed > limits.seconds:
            return StepFailed(
                f"hung, and was stopped after {limits.seconds:.0f} s "
                "(if it is only slow, raise hang_limit=)"
            )
        if self._memory() > limits.memory:
            return StepFailed(
                f"out of memory, and was stopped above {limits.memory / 1e9:.2g} GB "
                "(raise cluster.memory=)"
            )
        return None

    def _family(self) -> list[psutil.Process]:
        """The process, and any that a solver has started."""
        with suppress(psutil.Error):
            if self._process.poll() is None:
                process = psutil.Process(self._process.pid)
                return [process, *process.children(recursive=True)]
        return []

    def _memory(self) -> int:
        # Finding the family means reading the whole process table, so it is not done every tick.
        if time.monotonic() > self._next_search:
            self._watched, self._next_search = self._family(), time.monotonic() + _SEARCH_SECONDS
        total = 0
        for process in self._watched:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _kill(self) -> None:
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"crashed with exit code {code}"
    hint = ", which often means out of memory" if -code == signal.SIGKILL else ""
    return f"crashed on signal {-code} ({signal.strsignal(-code)}){hint}"
