"""The commands of Slurm and PBS: submit a job, list those that wait or run, and cancel one."""

import getpass
import os
import re
import subprocess
from contextlib import suppress
from typing import NamedTuple

# Slurm's reasons for which a job waits until someone steps in.
_STUCK = re.compile(r"held|NeverSatisfied|Partition(Time|Node)Limit|Invalid|PerJob", re.I)


class JobId(NamedTuple):
    """`cluster` is Slurm's, if the job went to another. The home cluster has its own numbers."""

    number: str
    cluster: str = ""


def submit(kind: str, script: str) -> JobId:
    """A refusal is an `OSError` with the queue's reason."""
    command = "sbatch" if kind == "slurm" else "qsub"
    answer = _call(command, script)
    # A site's wrapper may print other numbers first.
    found = re.search(r"(?:batch job |^)(\d+)(?:(?:;| on cluster )(\S+))?(?:\.\S+)?$", answer, re.M)
    if not (found := found or re.search(r"(\d+)()", answer)):
        raise OSError(f"{command} gave no job number")
    return JobId(found[1], found[2] or "")


def cancel(kind: str, job: JobId) -> None:
    with suppress(OSError):
        _call("scancel" if kind == "slurm" else "qdel", *_on(job.cluster), job.number)


def listing(kind: str, cluster: str) -> dict[str, str] | None:
    """The number of each of the user's jobs, with why it is held or "". None if it cannot say."""
    with suppress(OSError, KeyError):
        user = ("-u", getpass.getuser())
        if kind == "slurm":
            rows = _rows(_call("squeue", *_on(cluster), "-ah", "-o", "%i %r", *user))
            return {number: why.strip() if _STUCK.search(why) else "" for number, why in rows}
        rows = _rows(_call("qstat", *user))
        return {number: "held" * (rest.split()[-2:-1] == ["H"]) for number, rest in rows}
    return None


def _rows(table: str) -> list[tuple[str, str]]:
    return re.findall(r"^\s*(\d+)(.*)", table, re.M)


def _on(cluster: str) -> tuple[str, ...]:
    return ("-M", cluster) if cluster else ()


def _call(*command: str) -> str:
    # These are the user's filters, which would hide our jobs.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        done = subprocess.run(
            command, capture_output=True, errors="replace", timeout=120, env=environment
        )
    except subprocess.TimeoutExpired:
        raise OSError(f"{command[0]} did not answer") from None
    if done.returncode:
        raise OSError(" ".join(done.stderr.split()) or f"{command[0]} failed")
    return done.stdout
