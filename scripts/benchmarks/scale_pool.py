"""The yardstick for a sweep's overhead: the same steps in a bare process pool."""

import multiprocessing
import os
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest.mock import patch

from iqp_core.child.supervisor import KEEP_FREED_MEMORY, ONE_THREAD
from pipeline.execution.steps import Task, complete
from pipeline.execution.workbench import Workbench
from pipeline.record import Record
from pipeline.request import Work

_workbench = Workbench()


def time_pool(words: Sequence[str], processes: int) -> float:
    """Seconds from starting the pool to its last result. Nothing is supervised or stored."""
    from pipeline.commands.arguments import split_arguments
    from pipeline.settings.sweep import sweep_settings

    request = sweep_settings(split_arguments(words)).request
    # The grid ends with its longest cells, so the pool gets it backwards and has no tail.
    tasks = [
        Task(cell, replicate, Record())
        for cell, count in reversed(request.replicates.items())
        for replicate in range(count)
    ]
    context = multiprocessing.get_context("spawn")
    started = time.perf_counter()
    with (
        patch.dict(os.environ, ONE_THREAD | KEEP_FREED_MEMORY),
        ProcessPoolExecutor(processes, context, _warm_up, (request.work,)) as pool,
    ):
        records = list(pool.map(partial(_complete, request.seed, request.work), tasks))
    seconds = time.perf_counter() - started
    assert not any(record.missing(request.work) for record in records)
    return seconds


def _warm_up(work: Work) -> None:
    _workbench.warm_up(work)
    _workbench.rehearse(work)


def _complete(seed: int, work: Work, task: Task) -> Record:
    complete(task, seed, work, None, _workbench.call)
    return task.record
