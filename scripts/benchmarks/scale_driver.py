"""How many results a second one driver can take, measured with workers that compute nothing."""

import pickle
import tempfile
import time
from pathlib import Path
from typing import Any

from pipeline.cells import Generated
from pipeline.execution.backlog import Backlog, Instance
from pipeline.execution.batch import Finished, Orders
from pipeline.execution.cluster import Cluster
from pipeline.execution.connect import connect
from pipeline.execution.dispatch import Dispatcher
from pipeline.execution.identity import Reply
from pipeline.execution.steps import Task, complete
from pipeline.execution.workbench import Workbench
from pipeline.record import Record
from pipeline.request import Work
from pipeline.self_check import contradiction
from pipeline.settings.schema import LocalConfig
from pipeline.storage import folder

_CELL = Generated.from_plain(["separable", 10, 2, 0, 0.0, 5.0])
_WORK = Work(("none", "paper", "strong"), ("auto",), 5.0, False)
_BATCH_SIZES = (1, 10, 100)


class _EvenBatches(Backlog):
    def __init__(self, instances: int, size: int) -> None:
        super().__init__({_CELL: range(instances)})
        self._size = size

    def take(self, workers: int) -> list[Instance]:
        queue = self._queues[_CELL].waiting
        batch = [(_CELL, queue.pop()) for _ in range(min(self._size, len(queue)))]
        self._count -= len(batch)
        return list(batch)


def report_capacity(instances: int) -> None:
    task = Task(_CELL, 0, Record())
    complete(task, 0, _WORK, None, Workbench().call)
    print("\nThe driver, with the scheduler in its process, journalling ready-made results")
    with connect(LocalConfig(workers=2, dashboard=False), instances, Path()) as cluster:
        for size in _BATCH_SIZES:
            count = max(size, min(instances // 2, size * instances // 100))
            wall, busy = _time_dispatch(cluster, task.record, count, size)
            print(
                f"  batches of {size:>3}: {count / wall:8,.0f} results a second, "
                f"{1e3 * busy * size / count:5.1f} ms of the driver's CPU a batch; "
                f"it feeds {count / size / wall:,.0f} workers if a batch takes a second",
                flush=True,
            )


def _time_dispatch(cluster: Cluster, record: Record, count: int, size: int) -> tuple[float, float]:
    """Seconds on the clock, and of this process's CPU."""
    copies = [Finished(Record.from_json(record.to_json()), 0.001) for _ in range(size)]
    ready_made = pickle.dumps(copies)

    def reply(*_: Any) -> Reply:
        return "", ready_made

    def check(finished: list[Task]) -> None:
        assert not any(contradiction(task.record) for task in finished)

    with tempfile.TemporaryDirectory() as out, folder.writing(Path(out)) as journal:
        dispatcher = Dispatcher(cluster, journal, Orders(0, _WORK, None, None), check, reply)
        started, used_before = time.perf_counter(), time.process_time()
        dispatcher.run(_EvenBatches(count - count % size, size))
        return time.perf_counter() - started, time.process_time() - used_before
