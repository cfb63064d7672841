"""Run a general solver in a child process, which is kept for the next solve.

These libraries do not look at the clock while they build, presolve or free a large model, and
they print and occasionally crash. A child can always be stopped: it reports each better point and
bound as it goes, so that nothing is lost when it is.
"""

import atexit
import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import defaultdict
from typing import IO, Any, cast

import numpy as np

from iqp_core.errors import SolverError
from iqp_core.problem import Problem
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome

# How long past the deadline a solver may take to stop by itself.
_GRACE_SECONDS = 0.04
# Ctrl-C reaches the whole process group, and it is the parent that acts on it.
_CHILD_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[2:]; "
    "from iqp_core.solvers.external.child import serve; serve(sys.argv[1])"
)


class _Child:
    def __init__(self, solver: str) -> None:
        self.solver = solver
        self.ready = False
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD_PROGRAM, solver, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, request: object) -> None:
        self.ready = False
        # If the child has died, `receive` says so.
        with contextlib.suppress(OSError):
            pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()

    def receive(self, deadline: float) -> tuple[str, Any]:
        """The next (kind, content), or ("late", None) at the deadline. Errors are raised."""
        while True:
            # Short waits, because Windows does not interrupt a long one for Ctrl-C.
            wait = min(0.2, max(0.0, deadline - time.monotonic()))
            try:
                kind, content = self._messages.get(timeout=wait)
            except queue.Empty:
                if time.monotonic() >= deadline:
                    return "late", None
                continue
            if kind == "error":
                raise content
            return kind, content

    def wait_until_ready(self, deadline: float) -> None:
        self.ready = self.ready or self.receive(deadline)[0] == "ready"

    def stop(self) -> None:
        self.process.kill()
        with contextlib.suppress(OSError):
            self._requests.close()

    def _listen(self) -> None:
        replies = cast(IO[bytes], self.process.stdout)
        with replies, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(replies))
        error = SolverError(
            f"The {self.solver} process ended without an answer (exit code {self.process.wait()}). "
            "It may have run out of memory: try a smaller model or another solver."
        )
        self._messages.put(("error", error))


# Keyed by process as well as solver, because a forked copy must not share its parent's pipes.
_idle: defaultdict[tuple[int, str], list[_Child]] = defaultdict(list)


def start(solver: str) -> None:
    """Have a child ready, with the solver's library loaded."""
    child = _take(solver)
    try:
        child.wait_until_ready(math.inf)
    except BaseException:
        child.stop()
        raise
    _idle[os.getpid(), solver].append(child)


def solve_in_child(solver: str, problem: Problem, deadline: float, threads: int) -> Outcome:
    """The solver's checked answer, or the last thing it reported if it outstays the deadline."""
    nearest = np.clip(0, problem.lower, problem.upper)
    usable = np.abs(nearest).max() < 2**53 and problem.is_feasible(nearest)
    outcome = Outcome(Status.TIME_LIMIT, nearest.astype(np.int64) if usable else None, -math.inf)
    child, kind = _take(solver), "progress"
    try:
        child.wait_until_ready(deadline)
        if child.ready:
            child.send((problem, deadline, threads))
            while kind == "progress":
                kind, content = child.receive(deadline + _GRACE_SECONDS)
                outcome = content or outcome
    finally:
        if kind == "answer":
            _idle[os.getpid(), solver].append(child)
        else:
            child.stop()
    return outcome


def _take(solver: str) -> _Child:
    while True:
        try:
            child = _idle[os.getpid(), solver].pop()
        except IndexError:
            return _Child(solver)
        if child.process.poll() is None:
            return child
        child.stop()


@atexit.register
def _stop_idle_children() -> None:
    for (owner, _), children in _idle.items():
        while owner == os.getpid() and children:
            child = children.pop()
            child.stop()
            child.process.wait()
