"""One Dask worker as a Slurm or PBS job. dask-jobqueue writes the script."""

import getpass
import re
import shlex
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.slurm import SLURMJob

from pipeline.settings.clusters import is_plain, memory_bytes
from pipeline.settings.schema import JobQueueConfig

_KINDS: dict[str, Any] = {"slurm": SLURMJob, "pbs": PBSJob}
_LISTINGS = {"slurm": ("squeue", "-ah", "-o", "%i", "-u"), "pbs": ("qstat", "-u")}
# Left for the Dask worker itself, so that our limit is reached before the queue's.
_WORKER_BYTES = 300_000_000
_LAST_WORDS = "the job ended with status"


class Job:
    """Submitted when it is made. A refusal is an `OSError` with the queue's reason."""

    def __init__(self, config: JobQueueConfig, address: str, folder: Path, tls: list[str]) -> None:
        self.name = f"iqp-sweep-{uuid.uuid4().hex[:8]}"
        self._log, self._kind = folder / f"{self.name}.log", _KINDS[config.kind]
        site_prologue = dask.config.get(f"jobqueue.{config.kind}.job-script-prologue") or ()
        job = self._kind(
            scheduler=address,
            name=self.name,
            job_name="iqp-sweep",
            cores=config.cores,
            processes=1,
            memory=f"{(memory_bytes(config) or 0) * config.cores + _WORKER_BYTES}B",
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
            answer = _call(job.submit_command, script)
        if not (number := re.search(job.job_id_regexp, answer)):
            raise OSError(f"{job.submit_command} gave no job number")
        self.number, self.seen_at, self.has_connected = number[0], time.monotonic(), False

    def has_signed_off(self) -> bool:
        return any(line.startswith(_LAST_WORDS) for line in _lines(self._log))

    def cause_of_death(self) -> str:
        """The last complaints in its own log and in the queue's."""
        folder, own = self._log.parent, _lines(self._log)
        theirs = (*folder.glob(f"*-{self.number}.err"), *folder.glob(f"{self.number}.*ER"))
        lines = [line for line in own if " - INFO - " not in line][-1 - self.has_signed_off() :]
        lines += [line for file in theirs for line in _lines(file)[-1:]]
        told = "; ".join(line[:300] for line in lines if line != f"{_LAST_WORDS} 0")
        cause = told.rstrip(".") or "no cause was logged"
        if not self._log.exists():
            return f"{cause} (the nodes must be able to write to cluster.job_folder={folder})"
        return f"{cause} (see {self._log})"

    def cancel(self) -> None:
        with suppress(OSError):
            _call(self._kind.cancel_command, self.number)


def listed_jobs(kind: str) -> list[str] | None:
    """The numbers of the user's jobs that wait or run, if the queue will say."""
    with suppress(OSError, KeyError):
        return re.findall(r"^\s*(\d+)", _call(*_LISTINGS[kind], getpass.getuser()), re.M)
    return None


def _call(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, errors="replace", timeout=120)
    except subprocess.TimeoutExpired:
        raise OSError(f"{command[0]} did not answer") from None
    if done.returncode:
        raise OSError(" ".join(done.stderr.split()) or f"{command[0]} failed")
    return done.stdout


def _lines(log: Path) -> list[str]:
    with suppress(OSError):
        return [*filter(None, map(str.strip, log.read_text(errors="replace").splitlines()))]
    return []
