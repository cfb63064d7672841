"""One Dask worker as a Slurm or PBS job. dask-jobqueue writes the script."""

import re
import shlex
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask
from dask_jobqueue.pbs import PBSJob, pbs_format_bytes_ceil
from dask_jobqueue.slurm import SLURMJob, slurm_format_bytes_ceil

from pipeline.execution import queues
from pipeline.settings.clusters import is_plain, memory_bytes
from pipeline.settings.schema import JobQueueConfig

_KINDS: dict[str, Any] = {"slurm": SLURMJob, "pbs": PBSJob}
# Left for the Dask worker itself, so that our limit is reached before the queue's.
_WORKER_BYTES = 300_000_000
_LAST_WORDS = "the job ended with status"


class Job:
    """Submitted when it is made. A refusal is an `OSError` with the queue's reason."""

    def __init__(self, config: JobQueueConfig, address: str, folder: Path, tls: list[str]) -> None:
        self.name = f"iqp-sweep-{uuid.uuid4().hex[:8]}"
        self._log, self._kind = folder / f"{self.name}.log", config.kind
        memory = (memory_bytes(config) or 0) * config.cores + _WORKER_BYTES
        site_prologue = dask.config.get(f"jobqueue.{config.kind}.job-script-prologue") or ()
        job = _KINDS[config.kind](
            scheduler=address,
            name=self.name,
            job_name="iqp-sweep",
            cores=config.cores,
            processes=1,
            memory=f"{memory}B",
            **_resources(config, memory),
            walltime=config.walltime,
            queue=config.queue,
            account=config.account,
            python=shlex.quote(config.python or sys.executable),
            job_extra_directives=config.directives or None,
            job_script_prologue=[
                f"exec 2>>{shlex.quote(str(self._log))}",
                f"trap 'echo {_LAST_WORDS} $? >&2' EXIT",
                *(config.prologue or site_prologue),
            ],
            log_directory=str(folder) if is_plain(str(folder)) else ".",
            # Not even the site's: a worker listens on whichever one leads it to the scheduler.
            interface="",
            protocol=address.partition(":")[0],
            worker_extra_args=[
                shlex.join([*tls, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"])
            ],
        )
        with job.job_file() as script:
            self.id = queues.submit(config.kind, script)
        self.seen_at, self.has_connected = time.monotonic(), False

    def has_signed_off(self) -> bool:
        return any(line.startswith(_LAST_WORDS) for line in _lines(self._log))

    def cause_of_death(self) -> str:
        """The last complaints in its own log and in the queue's."""
        folder, own, number = self._log.parent, _lines(self._log), self.id.number
        theirs = (*folder.glob(f"*-{number}.err"), *folder.glob(f"{number}.*ER"))
        lines = [line for line in own if " - INFO - " not in line][-1 - self.has_signed_off() :]
        lines += [line for file in theirs for line in _lines(file)[-1:]]
        told = "; ".join(line[:300] for line in lines if line != f"{_LAST_WORDS} 0")
        cause = told.rstrip(".") or "no cause was logged"
        if not self._log.exists():
            return f"{cause} (the nodes must be able to write to cluster.job_folder={folder})"
        return f"{cause} (see {self._log})"

    def cancel(self) -> None:
        queues.cancel(self._kind, self.id)


def _resources(config: JobQueueConfig, memory: int) -> dict[str, Any]:
    """Stated outright, or else a site's Dask configuration wins over the sweep's keys."""
    if config.kind == "slurm":
        return {"job_cpu": config.cores, "job_mem": slurm_format_bytes_ceil(memory)}
    # A site's request may name the kind of node, or be in Torque's words, so the rest of it stays.
    request = dask.config.get("jobqueue.pbs.resource-spec", None) or "select=1"
    if not re.search(r"\b(select|nodes)=", request):
        request = f"{request},select=1"
    is_torque = "select=" not in request
    for name, value in (
        ("ppn" if is_torque else "ncpus", config.cores),
        ("mem", pbs_format_bytes_ceil(memory)),
    ):
        request, count = re.subn(rf"\b{name}=[^:,]*", f"{name}={value}", request)
        if not count and is_torque and name == "mem":
            request += f",mem={value}"
        elif not count:
            request = re.sub(r"\b(select|nodes)=[^,]*", rf"\g<0>:{name}={value}", request)
    return {"resource_spec": request}


def _lines(log: Path) -> list[str]:
    with suppress(OSError):
        return [*filter(None, map(str.strip, log.read_text(errors="replace").splitlines()))]
    return []
