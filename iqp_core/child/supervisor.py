"""The parent's end: the caller waits for replies, while a watchdog decides when to give up."""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import IO, Any, cast

import psutil

ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
}
# Where glibc's own limits level off. Dask's nanny sets far lower ones, and a child that inherited
# them would get every array from the kernel afresh: a tenth slower at n = 500.
KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
# Ctrl-C reaches the whole process group, and it is the parent that acts on it.
_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[4:]; "
    "from iqp_core.child.serving import serve; serve(int(sys.argv[2]), sys.argv[3] == 'True')"
)
_TICK_SECONDS = 0.1

# Asked on every tick of a call. If it gives an exception, the child is stopped and that is raised.
Judge = Callable[[], Exception | None]


class Crashed(Exception):
    """The process ended, and not because of a deadline or a judge."""


class Late(Exception):
    """The process was stopped at the deadline."""


class Child:
    """One process, for one call at a time. Once it has ended, start another.

    `title` shows in the process table. With `quiet`, what it writes to stderr is dropped. With
    `guarded`, the processes that it starts end with it, however it ends (on Linux).
    """

    def __init__(
        self,
        title: str,
        environment: Mapping[str, str] = {},
        quiet: bool = True,
        idle_seconds: float = math.inf,
        guarded: bool = False,
    ) -> None:
        self._idle_seconds, self._guarded = idle_seconds, guarded and sys.platform == "linux"
        self._lock, self._has_deadline = threading.Lock(), threading.Event()
        self._verdict: Exception | None = None
        self._hold_to(math.inf, None)
        command = [
            sys.executable,
            "-P",
            "-c",
            _PROGRAM,
            title,
            str(os.getpid()),
            str(self._guarded),
        ]
        options = {
            "args": [*command, *map(os.path.abspath, sys.path)],
            "env": {**os.environ, **ONE_THREAD, **KEEP_FREED_MEMORY, **environment},
            "stderr": subprocess.DEVNULL if quiet else None,
        }
        started: Future[subprocess.Popen[bytes]] = Future()
        threading.Thread(target=self._watch, args=(options, started), daemon=True).start()
        self.process = started.result()

    @property
    def alive(self) -> bool:
        return self._verdict is None and self.process.poll() is None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self.send(function, *arguments)
        return self.receive()

    def send(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Begin a call. `function` travels by name."""
        requests = cast(IO[bytes], self.process.stdin)
        self._hold_to(math.inf, None)
        # If the child has died, `receive` says so.
        with suppress(OSError, ValueError):
            pickle.dump((function, arguments), requests, pickle.HIGHEST_PROTOCOL)
            requests.flush()

    def receive(
        self,
        deadline: float = math.inf,
        judge: Judge | None = None,
        on_news: Callable[[Any], object] = lambda _: None,
    ) -> Any:
        """What the call returns or raises, by the `time.monotonic()` value `deadline`."""
        self._hold_to(deadline, judge)
        try:
            kind, content = self._next_reply()
            while kind == "news":
                on_news(content)
                kind, content = self._next_reply()
        except BaseException:
            self.close()
            raise
        self._hold_to(time.monotonic() + self._idle_seconds, None)
        if kind == "error":
            raise content
        return content

    def family(self) -> list[psutil.Process]:
        """The process, and any that it has started."""
        with suppress(psutil.Error):
            if self.process.poll() is None:
                process = psutil.Process(self.process.pid)
                return [process, *process.children(recursive=True)]
        return []

    def kill(self) -> None:
        """Safe from any thread. A call in progress raises `Crashed`."""
        if self._guarded:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(timeout=5)
        for process in self.family():
            with suppress(psutil.Error):
                process.kill()

    def close(self) -> None:
        self._verdict = self._verdict or Crashed("was stopped")
        self.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()

    def _next_reply(self) -> tuple[str, Any]:
        try:
            return pickle.load(cast(IO[bytes], self.process.stdout))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            if self._verdict:
                raise self._verdict from None
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(timeout=5)
            raise Crashed(_cause_of_death(self.process.returncode or 0)) from None

    def _hold_to(self, deadline: float, judge: Judge | None) -> None:
        with self._lock:
            self._deadline, self._judge = deadline, judge
        if deadline < time.monotonic() + _TICK_SECONDS:
            self._has_deadline.set()

    def _watch(self, options: dict[str, Any], started: Future) -> None:
        # Linux ends a child with the thread that started it, so this one does: it lasts as long.
        try:
            self.process = subprocess.Popen(
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options
            )
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(self.process)
        while self.alive:
            self._has_deadline.wait(min(_TICK_SECONDS, self._deadline - time.monotonic()))
            self._has_deadline.clear()
            with self._lock:
                if time.monotonic() >= self._deadline:
                    self._verdict = Late()
                elif self._judge and (verdict := self._judge()):
                    self._verdict = verdict
        self.kill()
        self.process.wait()


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"crashed with exit code {code}"
    hint = ", which often means out of memory" if -code == signal.SIGKILL else ""
    return f"crashed on signal {-code} ({signal.strsignal(-code)}){hint}"
