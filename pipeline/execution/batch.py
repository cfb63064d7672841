"""What a Dask worker does with a batch of instances."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from distributed import Worker, get_worker
from distributed.core import Status

from pipeline.execution.runner import Abandoned, Limits, Runner, StepCrashed
from pipeline.execution.steps import Task, complete
from pipeline.execution.workbench import StepFailed
from pipeline.own.parcel import Parcel
from pipeline.record import Record
from pipeline.request import Work

_WARM_UP_SECONDS = 3600.0
_REHEARSAL_SECONDS = 20.0


@dataclass(frozen=True)
class Orders:
    """What all the instances of a sweep share."""

    seed: int
    work: Work
    hang_limit: float | None
    memory: int | None
    single_row: bool = True  # whether some instance may have exactly one row
    parcel: Parcel = field(default_factory=Parcel)


class Finished(NamedTuple):
    record: Record
    seconds: float


class Unfit(Exception):
    """This worker cannot run any instance."""


def run_batch(orders: Orders, tasks: list[Task], seconds: float) -> list[Finished] | str:
    """The results of the tasks begun within `seconds`, or why this worker can run none."""
    worker = get_worker()
    try:
        supervisor = _idle.pop()
    except IndexError:
        supervisor = _Supervisor()
    finished: list[Finished] = []
    try:
        supervisor.prepare(orders, _memory_limit(orders, worker), _abandonment_test(worker))
        closing_time = time.perf_counter() + seconds
        for task in tasks:
            started = time.perf_counter()
            complete(task, orders.seed, orders.work, orders.hang_limit, supervisor.call)
            finished.append(Finished(task.record, time.perf_counter() - started))
            if time.perf_counter() > closing_time:
                break
    except Abandoned:
        pass
    except Unfit as error:
        return finished or str(error)
    finally:
        _idle.append(supervisor)
    return finished


class _Supervisor:
    """Keeps a warm runner, and puts a new one in the same state when it has been lost."""

    def __init__(self) -> None:
        self._runner: Runner | None = None
        self._warm_for: tuple[Work, bool] | None = None
        self._parcel = Parcel()
        self._rehearsing = True
        self._load: tuple[tuple[Any, ...], Limits] | None = None

    def prepare(self, orders: Orders, memory: float, abandoned: Callable[[], bool]) -> None:
        # Python cannot take back what it has imported, so other code gets another process.
        if self._runner is not None and orders.parcel != self._parcel:
            self._runner.close()
        self._parcel = orders.parcel
        self._needs = orders.work, orders.single_row
        self._memory, self._abandoned = memory, abandoned
        self._load = None
        self._ready_runner()

    def call(self, method: str, arguments: tuple[Any, ...], seconds: float) -> Any:
        limits = Limits(seconds, self._memory, self._abandoned)
        if method == "load":
            self._load = None
        try:
            value = self._ready_runner().perform(method, arguments, limits)
        except StepCrashed:
            # Only a second crash is blamed on the instance: the first may have come from outside.
            value = self._ready_runner().perform(method, arguments, limits)
        if method == "load":
            self._load = arguments, limits
        return value

    def _ready_runner(self) -> Runner:
        if self._runner is not None and self._runner.alive and self._warm_for == self._needs:
            return self._runner
        try:
            try:
                runner = self._warm_runner()
            except StepCrashed:
                runner = self._warm_runner()
        except (StepFailed, OSError) as error:
            raise Unfit(f"could not start computing: {error}") from None
        if self._load is not None:
            try:
                runner.perform("load", *self._load)
            except StepFailed:
                runner.close()
                raise
        return runner

    def _warm_runner(self) -> Runner:
        self._warm_for = None
        if self._runner is not None and not self._runner.alive:
            self._runner.close()
            self._runner = None
        limits = Limits(_WARM_UP_SECONDS, math.inf, self._abandoned)
        if self._runner is None:
            self._runner = Runner()
            self._runner.perform("receive", (self._parcel,), limits)
        # One of a worker's threads compiles, with all the cores, and the others find it done.
        with _compiling:
            self._runner.perform("compile", self._needs, limits)
        self._runner.perform("warm_up", self._needs, limits)
        if self._rehearsing:
            try:
                limits = Limits(_REHEARSAL_SECONDS, math.inf, self._abandoned)
                self._runner.perform("rehearse", self._needs[:1], limits)
            except StepFailed:
                # Whatever went wrong is for the instances to show, each with its reason.
                self._rehearsing = False
                return self._warm_runner()
        self._warm_for = self._needs
        return self._runner


_idle: list[_Supervisor] = []
_compiling = threading.Lock()


def _memory_limit(orders: Orders, worker: Worker) -> float:
    share = (worker.memory_manager.memory_limit or math.inf) / worker.state.nthreads
    return orders.memory or share


def _abandonment_test(worker: Worker) -> Callable[[], bool]:
    """Dask lets a cancelled task run on, holding a shared cluster after its driver has left."""
    key = worker.get_current_task()

    def abandoned() -> bool:
        task = worker.state.tasks.get(key)
        closing = worker.status in (Status.closing, Status.closed, Status.failed)
        return closing or task is None or task.state == "cancelled"

    return abandoned
