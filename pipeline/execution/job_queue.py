"""Workers as Slurm or PBS jobs, through dask-jobqueue."""

import re
import shlex
import sys
from pathlib import Path
from typing import Any

import psutil
from dask_jobqueue import PBSCluster, SLURMCluster
from distributed import Security

from iqp_core import InputError
from pipeline.console import counted, say
from pipeline.errors import SweepStopped
from pipeline.settings.clusters import memory_bytes
from pipeline.settings.schema import JobQueueConfig

_CLUSTERS = {"slurm": SLURMCluster, "pbs": PBSCluster}
_LOOPBACK = "127.0.0.1"
# Left for the Dask worker itself, so that our limit is reached before the queue's.
_WORKER_BYTES = 300_000_000


class JobQueue:
    """Each job is one Dask worker, with a thread and a computing process for each core."""

    def __init__(
        self, config: JobQueueConfig, out: Path, security: Security | None, dashboard: bool
    ) -> None:
        self._refusals: list[str] = []
        kind = _CLUSTERS[config.kind]
        logs = out.resolve() / "jobs"
        # dask-jobqueue writes paths into the script as they are.
        if not _is_plain(str(logs)):
            logs = Path()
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
            minimum_jobs=config.min_jobs,
            maximum_jobs=config.max_jobs,
            target_duration="50ms",
            wait_count=15,
        )
        say(f"Submitting up to {counted(config.max_jobs, 'job')}; their logs go to {logs}.")

    def tend(self) -> None:
        if self._refusals:
            if not self.cluster.scheduler_info["workers"]:
                raise SweepStopped(f"The queue refused a job: {self._refusals[0]}.")
            self._refusals.clear()

    def _reporting(self, job_class: Any) -> Any:
        """Adaptive scaling would only log a refused job, and then wait for it for ever."""
        refusals = self._refusals

        class ReportingJob(job_class):
            async def start(self) -> None:
                try:
                    await super().start()
                except (RuntimeError, OSError, ValueError) as error:
                    refusals.append(" ".join(str(error).rpartition("stderr:")[2].split()))
                    raise

        return ReportingJob


def _network(config: JobQueueConfig) -> tuple[dict[str, str], list[str]]:
    """Where the scheduler and the workers listen."""
    interfaces = sorted(psutil.net_if_addrs())
    if config.interface is None:
        say(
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
