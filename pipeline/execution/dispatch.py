"""Feed a cluster from the backlog through a bounded window, and journal what comes back."""

import hashlib
import itertools
import pickle
import queue
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Future, KilledWorker

from pipeline.cells import Model
from pipeline.execution.backlog import Backlog, Instance, batch_seconds
from pipeline.execution.batch import Finished, Orders
from pipeline.execution.cluster import Cluster
from pipeline.execution.identity import Reply, entry_point
from pipeline.execution.steps import Task
from pipeline.storage.journal import Journal

_POLL_SECONDS = 0.2
_BATCHES_PER_WORKER = 2
_MAX_MODEL_BYTES = 500_000_000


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
        # Instances whose worker died. Another's could have killed it, so each is tried again last,
        # with nothing else in flight.
        self._accused: list[Task] = []
        self._on_trial: Task | None = None
        self._arrivals: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
        # A queue's jobs start far apart and on separate machines, so none waits for another.
        self._warm = cluster.adaptive

    @property
    def warming_up(self) -> bool:
        return not self._warm

    def run(self, backlog: Backlog) -> None:
        try:
            while backlog or self._flying or self._accused:
                finished = self._fill_window(backlog)
                for future, reply in self._arrived():
                    finished += self._settle(self._flying.pop(future), reply, backlog)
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
        workers = max(1, self._cluster.slots())
        unsent: list[Task] = []
        if not self._warm:
            # An empty batch on one worker compiles the code, and the others load it from disk.
            if not self._flying:
                self._submit([])
            return unsent
        while backlog and len(self._flying) < _BATCHES_PER_WORKER * workers:
            tasks = []
            batch = backlog.take(workers)
            records = self._journal.look_up((cell.key, replicate) for cell, replicate in batch)
            for (cell, replicate), record in zip(batch, records, strict=True):
                task = Task(cell, replicate, record)
                try:
                    task.content = _content(cell) if isinstance(cell, Model) else b""
                    tasks.append(task)
                except OSError as error:
                    task.fail(self._orders.work, f"load: {error.strerror or error}")
                    unsent.append(task)
            if tasks:
                self._submit(tasks)
        if self._accused and not self._flying:
            self._on_trial = self._accused.pop()
            self._submit([self._on_trial])
        return unsent

    def _submit(self, tasks: list[Task]) -> None:
        number = next(self._numbers)
        # However wrong the estimates were, results come back soon and the rest is shared out.
        cutoff = 2 * batch_seconds(self._cluster.workers)
        future = self._cluster.submit(
            self._entry_point,
            pickle.dumps((self._orders, tasks, cutoff)),
            key=(f"instances-{self._run_name}", number),
            priority=-number,
        )
        self._flying[future] = tasks
        loop = self._cluster.client.loop
        assert loop is not None
        loop.add_callback(self._collect, future)

    async def _collect(self, future: Future) -> None:
        """Runs on the client's event loop, so that one slow result holds up no other."""
        try:
            reply = await future
        except (Exception, CancelledError) as error:
            reply = error
        self._arrivals.put((future, reply))

    def _arrived(self) -> list[tuple[Future, Any]]:
        arrivals = []
        with suppress(queue.Empty):
            arrivals.append(self._arrivals.get(timeout=_POLL_SECONDS))
            while True:
                arrivals.append(self._arrivals.get_nowait())
        return arrivals

    def _settle(self, tasks: list[Task], reply: Any, backlog: Backlog) -> list[Task]:
        """Return the batch's finished tasks, and put the others back."""
        instances: list[Instance] = [(task.cell, task.replicate) for task in tasks]
        if isinstance(reply, CancelledError | OSError):
            self._cluster.check_connection()
            time.sleep(_POLL_SECONDS)
        if isinstance(reply, CancelledError):
            backlog.put_back(instances)
            return []
        if isinstance(reply, BaseException):
            if len(tasks) == 1:
                died = isinstance(reply, KilledWorker)
                if died and tasks[0] is not self._on_trial:
                    self._accused.append(tasks[0])
                    return []
                reason = "its worker died each time it was tried" if died else repr(reply)
                tasks[0].fail(self._orders.work, reason)
                return tasks
            self._warm = True
            backlog.put_back(instances, alone=True)
            return []
        address, payload = reply
        if isinstance(payload, str):
            self._cluster.reject(address, payload)
            backlog.put_back(instances)
            return []
        self._warm = True
        results: list[Finished] = pickle.loads(payload)
        for task, result in zip(tasks, results, strict=False):
            task.record = result.record
            backlog.observe(task.cell, result.seconds)
        backlog.put_back(instances[len(results) :])
        return tasks[: len(results)]


def _content(model: Model) -> bytes:
    path = Path(model.path)
    if path.stat().st_size > _MAX_MODEL_BYTES or not path.is_file():
        raise OSError(f"not a regular file of at most {_MAX_MODEL_BYTES:,} bytes")
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != model.digest:
        raise OSError("the file changed while the sweep was running")
    return content
