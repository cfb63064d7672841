"""The far end of `process`: answer requests until the parent goes away."""

import os
import pickle
import queue
import sys
import threading
from importlib import import_module
from typing import Any

from iqp_core.errors import InputError, SolverError
from iqp_core.solvers.external.checking import minimize_checked
from iqp_core.solvers.external.model import Engine
from iqp_core.solvers.external.search import Job


def serve(solver: str) -> None:
    # Whatever the solver prints must stay out of the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()

    def send(kind: str, content: object = None) -> None:
        replies.write(pickle.dumps((kind, content)))
        replies.flush()

    try:
        engine: Engine = import_module(f"iqp_core.solvers.{solver}").Engine()
        while True:
            send("ready")
            problem, deadline, threads = requests.get()
            job = Job(engine, deadline, threads, lambda outcome: send("progress", outcome))
            send("answer", minimize_checked(job, problem))
            engine.release()
    except (InputError, SolverError) as error:
        send("error", error)
    except Exception as error:
        send("error", SolverError(f"{solver} failed ({error!r}). Try another solver."))
    os._exit(1)


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        # The pipe closes however the parent ends, so no solve outlives it.
        os._exit(0)
