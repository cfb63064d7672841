"""What a Dask worker does with a batch of instances."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from distributed import Worker, get_worker
from distributed.core import Status

from pipeline.execution.runner import Abandoned, Limits, Runner, StepCrashed
from pipeline.execution.steps import Task, complete
from pipeline.execution.workbench import StepFailed
from pipeline.record import Record
from pipeline.request import Work
from pipeline.user_code.parcel import Parcel

_WARM_UP_SECONDS, _REHEARSAL_SECONDS, _ASKING_SECONDS = 3600.0, 20.0, 5.0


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
    worker, finished = get_worker(), list[Finished]()
    facts = worker.identity()
    memory = orders.memory or (facts["memory_limit"] or math.inf) / facts["nthreads"]
    try:
        with suppress(Abandoned), _supervisor_for(orders.parcel) as supervisor:
            supervisor.prepare(orders, Limits(memory=memory, abandoned=_abandonment_test(worker)))
            closing_time = time.perf_counter() + seconds
            for task in tasks:
                started = time.perf_counter()
                complete(task, orders.seed, orders.work, orders.hang_limit, supervisor.call)
                finished.append(Finished(task.record, time.perf_counter() - started))
                if time.perf_counter() > closing_time:
                    break
    except (Unfit, OSError) as error:
        return finished or f"could not start computing: {error}"
    return finished


class _Supervisor:
    """Keeps a warm runner, and puts a new one in the same state when it has been lost."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel, self.runner = parcel, Runner(bool(parcel.pickles))
        self._warm_for: list[tuple[Work, bool]] = []
        self._rehearsing = True

    def prepare(self, orders: Orders, limits: Limits) -> None:
        self._needs, self._limits = (orders.work, orders.single_row), limits
        self.call("unload", (), _WARM_UP_SECONDS)

    def call(self, method: str, arguments: tuple[Any, ...], seconds: float) -> Any:
        step = method, arguments, replace(self._limits, seconds=seconds)
        if method in ("load", "unload"):
            self._load = None
        try:
            value = self._ready_runner().perform(*step)
        except (StepCrashed, Unfit):
            # Only a second crash is blamed on the instance: the first may have come from outside.
            value = self._ready_runner().perform(*step)
        if method == "load":
            self._load = step
        return value

    def _ready_runner(self) -> Runner:
        if self.runner.alive and self._needs in self._warm_for:
            return self.runner
        try:
            self._warm_up(Limits(_WARM_UP_SECONDS, abandoned=self._limits.abandoned))
        except StepFailed as error:
            raise Unfit(error) from None
        if self._load is not None:
            try:
                self.runner.perform(*self._load)
            except StepFailed:
                # It must not go on without its instance.
                self.runner.close()
                raise
        return self.runner

    def _warm_up(self, limits: Limits) -> None:
        if not self.runner.alive:
            self.runner.close()
            self.runner, self._warm_for = Runner(bool(self.parcel.pickles)), []
        if not self._warm_for:
            self.runner.perform("receive", (self.parcel,), limits)
        self.runner.perform("warm_up", self._needs, limits)
        if self._rehearsing:
            # Whatever goes wrong here is for the instances to show, each with its reason.
            self._rehearsing = False
            self.runner.perform(
                "rehearse", self._needs[:1], replace(limits, seconds=_REHEARSAL_SECONDS)
            )
            self._rehearsing = True
        self._warm_for.append(self._needs)


_idle: list[_Supervisor] = []
_lock = threading.Lock()


@contextmanager
def _supervisor_for(parcel: Parcel) -> Iterator[_Supervisor]:
    """Python cannot take back what it has imported, so each sweep's own code has its processes."""
    with _lock:
        for ended in [each for each in _idle if not each.runner.alive]:
            ended.runner.close()
            _idle.remove(ended)
        place = next((k for k, each in enumerate(_idle) if each.parcel == parcel), None)
        supervisor = _Supervisor(parcel) if place is None else _idle.pop(place)
    try:
        yield supervisor
    finally:
        with _lock:
            _idle.insert(0, supervisor)


def retire_runners(ticket: set[str]) -> None:
    """End a finished sweep's processes, and with them any that its own code has started."""
    with _lock:
        for supervisor in _idle:
            if ticket <= supervisor.parcel.ticket:
                supervisor.runner.close()


def _abandonment_test(worker: Worker) -> Callable[[], bool]:
    """Dask lets a cancelled task run on, holding a shared cluster after its driver has left."""
    key, asked_at = worker.get_current_task(), time.monotonic()

    def abandoned() -> bool:
        nonlocal asked_at
        if worker.status in (Status.closing, Status.closed, Status.failed):
            return True
        if time.monotonic() > asked_at + _ASKING_SECONDS:
            asked_at = time.monotonic()
            with suppress(Exception):
                return key not in worker.client.processing([worker.address])[worker.address]
        return False

    return abandoned
