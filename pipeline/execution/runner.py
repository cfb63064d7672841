"""A `Workbench` in a child process, which can be killed without harm to the Dask worker.

Dask can neither time out nor cancel a running task, and it cannot tell which task killed a
worker. With the computing one process further down, a crash, a hang or a lack of memory costs
one step, and the worker lives to say which.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import psutil

from iqp_core.child import Child, Crashed, Late
from iqp_core.compiled.kernel_groups import COMPILER
from pipeline.execution.workbench import StepFailed, perform
from pipeline.user_code.parcel import FIXED_HASHES

_SEARCH_SECONDS = 2.0
_IDLE_SECONDS = 30.0
_COMPILING_SECONDS = 300.0


class StepCrashed(StepFailed):
    """The process ended, and not because of a limit."""


class Abandoned(Exception):
    """Nobody is waiting for the result any more."""


@dataclass(frozen=True)
class Limits:
    seconds: float = math.inf
    memory: float = math.inf
    abandoned: Callable[[], bool] = lambda: False


class Runner(Child):
    """It ends by a limit, a crash or idleness."""

    def __init__(self, runs_own_code: bool = False) -> None:
        super().__init__("iqp-runner", FIXED_HASHES, False, _IDLE_SECONDS, runs_own_code)
        self._watched: list[psutil.Process] = []
        self._next_search = 0.0

    def perform(self, method: str, arguments: tuple[Any, ...], limits: Limits) -> Any:
        self._limits, self._elapsed, self._judged_at = limits, 0.0, time.monotonic()
        self.send(perform, method, arguments)
        try:
            return self.receive(judge=self._broken_limit, on_news=self._allow_compiling)
        except (Crashed, Late) as error:
            raise StepCrashed(str(error) or "stopped while idle") from None

    def _allow_compiling(self, _: object) -> None:
        """A hard solve, or a user's function, may call for kernels that are not yet compiled."""
        self._elapsed = -_COMPILING_SECONDS

    def _broken_limit(self) -> Exception | None:
        limits, now = self._limits, time.monotonic()
        # A long gap means that we were suspended too, which is not the step's fault.
        self._elapsed += min(now - self._judged_at, 1.0)
        self._judged_at = now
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

    def _memory(self) -> int:
        # Finding the family means reading the whole process table, so it is not done every tick.
        if time.monotonic() > self._next_search:
            self._next_search = time.monotonic() + _SEARCH_SECONDS
            with suppress(psutil.Error):
                self._watched = [each for each in self.family() if COMPILER not in each.cmdline()]
        total = 0
        for process in self._watched:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total
