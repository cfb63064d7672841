"""Keep as many jobs as the work calls for, and give up only when they keep failing."""

import math
import re
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from distributed import Client

from pipeline.errors import SweepStopped
from pipeline.execution import queues
from pipeline.execution.jobs import Job
from pipeline.settings.schema import JobQueueConfig
from pipeline.wording import log, plain

# Seconds: between looks at the queue, until a job that is not seen is lost, and until one is spare.
_LISTING, _UNSEEN, _SPARE = 10, 25, 15
_LONGEST_PAUSE = 300
# Setbacks in a row that end the sweep. A queue that has served us gets more time to recover.
_MOST_SETBACKS, _MOST_REFUSALS_LATER = 5, 10


class JobQueue:
    def __init__(self, config: JobQueueConfig, client: Client, submit: Callable[[], Job]) -> None:
        self._config, self._client, self._submit = config, client, submit
        self._jobs: list[Job] = []
        self._listed_at = self._needed_at = self._retry_at = time.monotonic()
        self._pause, self._setbacks, self._results = 1, 0, 0
        self._mentioned: set[str] = set()

    def tend(self, slots: int, results: int) -> None:
        """`slots` is how many cores could be kept busy, and `results` how many have come so far."""
        config, now = self._config, time.monotonic()
        if results > self._results:
            self._results, self._setbacks = results, 0
        # The scheduler is in this process, and its thread may change the dictionary at any time.
        workers = list(self._client.cluster.scheduler.workers.values())
        self._connected = {worker.name: worker for worker in workers}
        self._bury_the_dead()
        wanted = min(max(math.ceil(slots / config.cores), config.min_jobs), config.max_jobs)
        if len(self._jobs) <= wanted:
            self._needed_at = now
        elif now > self._needed_at + _SPARE:
            self._release(len(self._jobs) - wanted)
        # Results wait meanwhile, so a long run of submissions is spread over several calls.
        while len(self._jobs) < wanted and self._retry_at <= time.monotonic() < now + 2:
            try:
                self._jobs.append(self._submit())
            except OSError as error:
                most = _MOST_REFUSALS_LATER if self._results else _MOST_SETBACKS
                self._set_back("The queue refused a job", error, math.inf if self._jobs else most)

    def close(self) -> None:
        with ThreadPoolExecutor(8) as threads:
            threads.map(Job.cancel, self._jobs)

    def _bury_the_dead(self) -> None:
        now, queued = time.monotonic(), [job for job in self._jobs if not job.has_connected]
        if queued and now > self._listed_at + _LISTING:
            self._listed_at = now
            self._look_for(queued)
        for job in list(self._jobs):
            if job.name in self._connected:
                self._pause = self._pause if job.has_connected else 1
                job.seen_at, job.has_connected = now, True
            elif now > job.seen_at + _UNSEEN or job.has_signed_off():
                self._jobs.remove(job)
                job.cancel()
                what = "A job ended" if job.has_connected else "A job died before it connected"
                self._set_back(what, job.cause_of_death(), _MOST_SETBACKS)

    def _look_for(self, jobs: list[Job]) -> None:
        clusters = {job.id.cluster for job in jobs}
        listings = {cluster: queues.listing(self._config.kind, cluster) for cluster in clusters}
        for job in jobs:
            listed, number = listings[job.id.cluster], job.id.number
            if listed is None or number in listed:
                job.seen_at = time.monotonic()
            if listed and (reason := listed.get(number)) and reason not in self._mentioned:
                self._mentioned.add(reason)
                log.warning(
                    f"Job {number} will not start as it is: the queue says {plain(reason)}. The "
                    "sweep waits. Release the job, or stop and change the cluster's keys."
                )

    def _set_back(self, what: str, cause: object, most: float) -> None:
        """Those within one pause count once, since one fault often takes many jobs."""
        if time.monotonic() >= self._retry_at:
            self._setbacks, self._retry_at = self._setbacks + 1, time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        if self._setbacks >= most and not self._connected:
            raise SweepStopped(f"Jobs keep failing. {what}: {cause}.")
        # Job numbers, nodes, times and paths do not make a cause new.
        if (kind := re.sub(r"\S*[\d/]\S*", "", f"{what} {cause}")) not in self._mentioned:
            self._mentioned.add(kind)
            log.warning(f"{what}, and another will be tried: {cause}.")

    def _release(self, count: int) -> None:
        """Those still queued go first, the newest of them first, and a busy one never."""
        busy = {name for name, worker in self._connected.items() if worker.processing}
        spare = [job for job in self._jobs[::-1] if job.name not in busy]
        for job in sorted(spare, key=lambda job: job.name in self._connected)[:count]:
            if job.name in self._connected:
                # A courtesy: cancelling the job ends its worker in any case.
                with suppress(OSError, RuntimeError):
                    self._client.retire_workers([self._connected[job.name].address])
            self._jobs.remove(job)
            job.cancel()
