"""Workers as Slurm or PBS jobs, through dask-jobqueue."""

import re
import shlex
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from dask_jobqueue import PBSCluster, SLURMCluster
from distributed import Adaptive, Security

from iqp_core import InputError
from pipeline.errors import SweepStopped
from pipeline.settings.clusters import memory_bytes
from pipeline.settings.schema import JobQueueConfig
from pipeline.wording import counted, log

_CLUSTERS: dict[str, Any] = {"slurm": SLURMCluster, "pbs": PBSCluster}
_LOOPBACK = "127.0.0.1"
# Left for the Dask worker itself, so that our limit is reached before the queue's.
_WORKER_BYTES = 300_000_000
_LOG_LOOK_SECONDS = 10
_LOGS_READ = 10


class JobQueue:
    """Each job is one Dask worker, with a thread and a computing process for each core."""

    def __init__(
        self, config: JobQueueConfig, out: Path, security: Security | None, dashboard: bool
    ) -> None:
        self._accepted: list[str] = []
        self._refusals: list[str] = []
        self._mentioned: set[str] = set()
        kind = _CLUSTERS[config.kind]
        logs = out.resolve() / "jobs"
        # dask-jobqueue writes paths into the script as they are.
        if not _is_plain(str(logs)):
            logs = Path()
        self._logs = logs
        self._next_look = 0.0
        for path in filter(None, (config.tls_ca_file, config.tls_cert, config.tls_key)):
            if not _is_plain(path):
                raise InputError(f"A job script cannot hold the path {path!r}. Use a plainer one.")
        scheduler, worker = _network(config)
        self.cluster = kind(
            job_cls=self._reporting(kind.job_cls),
            job_name="iqp-sweep",
            cores=config.cores,
            processes=1,
            memory=f"{(memory_bytes(config) or 0) * config.cores + _WORKER_BYTES}B",
            walltime=config.walltime,
            queue=config.queue,
            account=config.account,
            python=shlex.quote(config.python or sys.executable),
            job_extra_directives=config.directives or None,
            job_script_prologue=config.prologue or None,
            log_directory=str(logs),
            security=security,
            scheduler_options={
                **scheduler,
                "dashboard": dashboard,
                "dashboard_address": f"{_LOOPBACK}:0",
            },
            worker_extra_args=[*worker, "--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"],
            silence_logs="critical",
        )
        # The window holds two short batches a worker, so any waiting batch must call for a job.
        self.cluster.adapt(
            Adaptive=_SparingBusyWorkers,
            minimum_jobs=config.min_jobs,
            maximum_jobs=config.max_jobs,
            target_duration="1ms",
            wait_count=15,
        )
        log.info(f"Submitting up to {counted(config.max_jobs, 'job')}; their logs go to {logs}.")

    def tend(self) -> None:
        """Replace jobs that have ended, and pass on what stands in the way of new ones."""
        cluster = self.cluster
        if self._refusals:
            message = f"The queue refused a job: {self._refusals[-1]}."
            if not self._accepted:
                raise SweepStopped(message)
            self._mention(message)
        # Adaptive scaling acts only when its target changes, not when a job reaches its walltime.
        cluster.loop.add_callback(lambda: cluster.scale(jobs=len(cluster.plan)))
        if not cluster.scheduler_info["workers"] and time.monotonic() > self._next_look:
            self._next_look = time.monotonic() + _LOG_LOOK_SECONDS
            self._mention_errors_in_logs()

    def _mention_errors_in_logs(self) -> None:
        """A job that fails before it connects would otherwise look like one still queued."""
        for job in self._accepted[-_LOGS_READ:]:
            for file in (*self._logs.glob(f"*-{job}.err"), *self._logs.glob(f"{job}.*ER")):
                with suppress(OSError, IndexError):
                    last = file.read_text(errors="replace").strip().splitlines()[-1]
                    if " - INFO - " not in last:
                        self._mention(f"Job {job} logged: {last[:300]}")

    def _mention(self, message: str) -> None:
        if message not in self._mentioned:
            self._mentioned.add(message)
            log.warning(message)

    def _reporting(self, job_class: Any) -> Any:
        """Adaptive scaling would only log a refused job, and then wait for it for ever."""
        accepted, refusals = self._accepted, self._refusals

        class ReportingJob(job_class):
            async def start(self) -> None:
                try:
                    await super().start()
                    accepted.append(self.job_id)
                except (RuntimeError, OSError, ValueError) as error:
                    refusals.append(" ".join(str(error).rpartition("stderr:")[2].split()))
                    raise

        return ReportingJob


class _SparingBusyWorkers(Adaptive):
    """Dask would scale down by stopping a worker in the middle of a long solve."""

    async def workers_to_close(self, target: int) -> list[str]:
        names = await super().workers_to_close(target)
        scheduler: Any = self.cluster.scheduler  # type: ignore[attr-defined]
        busy = {worker.name for worker in scheduler.workers.values() if worker.processing}
        return [name for name in names if name not in busy]


def _network(config: JobQueueConfig) -> tuple[dict[str, str], list[str]]:
    """Where the scheduler and the workers listen."""
    interfaces = sorted(psutil.net_if_addrs())
    if config.interface is None:
        log.info(
            "Listening on loopback, so only jobs on this machine can connect. For other nodes, "
            f"give cluster.interface= one of: {', '.join(interfaces)}."
        )
        return {"host": _LOOPBACK}, ["--host", _LOOPBACK]
    if config.interface not in interfaces:
        raise InputError(
            f"cluster.interface={config.interface} is not on this machine. "
            f"Choose from: {', '.join(interfaces)}."
        )
    return {"interface": config.interface}, ["--interface", config.interface]


def _is_plain(path: str) -> bool:
    return re.fullmatch(r"[\w./@+=,-]+", path) is not None
