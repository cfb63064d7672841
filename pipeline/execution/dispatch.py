"""Feed a cluster from the backlog through a bounded window, and journal what comes back."""

import hashlib
import itertools
import pickle
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from distributed import Future, KilledWorker, as_completed

from pipeline.cells import ModelFile
from pipeline.execution.backlog import Backlog, batch_seconds
from pipeline.execution.batch import Finished, Orders
from pipeline.execution.cluster import Cluster
from pipeline.execution.identity import Reply, entry_point
from pipeline.execution.steps import Task
from pipeline.storage.journal import Journal

_POLL_SECONDS, _REPORT_SECONDS, _FETCH_AGAIN_SECONDS = 0.02, 0.2, 60
_BATCHES_PER_WORKER = 2
_MAX_MODEL_BYTES = 500_000_000
_KILLS_WORKERS = "its worker died each time it was tried (in a queue, raise cluster.walltime=)"


class Dispatcher:
    """`report` is called several times a second, with the tasks journalled since its last call."""

    def __init__(
        self,
        cluster: Cluster,
        journal: Journal,
        orders: Orders,
        report: Callable[[list[Task]], None],
        on_worker: Callable[..., Reply] | None = None,
    ) -> None:
        self._cluster, self._journal, self._orders, self._report = cluster, journal, orders, report
        self._entry_point = on_worker or entry_point()
        self._run_name = uuid.uuid4().hex[:12]
        self._numbers = itertools.count()
        self._flying: dict[Future, list[Task]] = {}
        # Dask has given up on their batches. Each gets one more try, with nothing else in flight.
        self._suspects: list[Task] = []
        self._on_trial: Task | None = None
        self._results = 0

    def run(self, backlog: Backlog) -> None:
        self._arrivals = as_completed([], self._cluster.client.loop, True, raise_errors=False)
        self._fetched_at = time.monotonic()
        try:
            while backlog or self._flying or self._suspects:
                self._cluster.keep_up(max(1, backlog.slots + len(self._flying)), self._results)
                finished = self._fill_window(backlog)
                for future, reply in self._arrived():
                    finished += self._settle(self._flying.pop(future, []), reply, backlog)
                    future.release()
                if finished:
                    self._journal.save((t.cell.key, t.replicate, t.record) for t in finished)
                self._report(finished)
        finally:
            for future in self._flying:
                future.release()
            self._flying.clear()

    def _fill_window(self, backlog: Backlog) -> list[Task]:
        """Submit batches, and return the tasks that failed before they could be sent."""
        workers, unsent = max(1, self._cluster.workers), []
        while backlog and len(self._flying) < _BATCHES_PER_WORKER * workers:
            tasks = []
            batch = backlog.take(workers)
            records = self._journal.look_up((cell.key, replicate) for cell, replicate in batch)
            for (cell, replicate), record in zip(batch, records, strict=True):
                task = Task(cell, replicate, record)
                try:
                    task.content = _content(cell) if isinstance(cell, ModelFile) else b""
                    tasks.append(task)
                except OSError as error:
                    task.fail(self._orders.work, f"load: {error.strerror or error}")
                    unsent.append(task)
            if tasks:
                self._submit(tasks)
        if self._suspects and not backlog and not self._flying:
            self._on_trial = self._suspects.pop()
            self._submit([self._on_trial])
        return unsent

    def _submit(self, tasks: list[Task]) -> None:
        # However wrong the estimates were, results come back soon and the rest is shared out.
        cutoff = 2 * batch_seconds(self._cluster.workers)
        key = f"instances-{self._run_name}", next(self._numbers)
        batch = pickle.dumps((self._orders, tasks, cutoff))
        # In the order of submission, so that sweeps on one scheduler take turns.
        future = self._cluster.submit(self._entry_point, batch, key=key, fifo_timeout=0)
        self._flying[future] = tasks
        self._arrivals.add(future)

    def _arrived(self) -> list[tuple[Future, Any]]:
        started = time.monotonic()
        # `as_completed` forgets a future whose result it failed to fetch.
        if started > self._fetched_at + _FETCH_AGAIN_SECONDS:
            self._fetched_at = started
            self._arrivals.update([future for future in self._flying if future.done()])
        while not self._arrivals.has_ready() and time.monotonic() < started + _REPORT_SECONDS:
            time.sleep(_POLL_SECONDS)
        return self._arrivals.next_batch(block=False)

    def _settle(self, tasks: list[Task], reply: Any, backlog: Backlog) -> list[Task]:
        """Return the batch's finished tasks, and put the others back."""
        results: list[Finished] = []
        match reply:
            case _ if not tasks:
                return []
            case CancelledError():
                self._cluster.check_connection()
                time.sleep(_REPORT_SECONDS)
            case (_, error, _) if tasks[0] is self._on_trial:
                reason = _KILLS_WORKERS if isinstance(error, KilledWorker) else repr(error)
                tasks[0].fail(self._orders.work, reason)
                return tasks
            case (_, _, _):
                self._suspects += tasks
                return []
            case (address, str(reason)):
                self._cluster.reject(address, reason)
            case (_, payload):
                results = pickle.loads(payload)
        for task, result in zip(tasks, results, strict=False):
            task.record = result.record
            backlog.observe(task.cell, result.seconds)
        backlog.put_back([(task.cell, task.replicate) for task in tasks[len(results) :]])
        self._results += len(results)
        return tasks[: len(results)]


def _content(model: ModelFile) -> bytes:
    path = Path(model.path)
    if path.stat().st_size > _MAX_MODEL_BYTES or not path.is_file():
        raise OSError(f"not a regular file of at most {_MAX_MODEL_BYTES:,} bytes")
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != model.digest:
        raise OSError("the file changed while the sweep was running")
    return content
