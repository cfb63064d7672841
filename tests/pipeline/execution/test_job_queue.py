"""cluster=slurm and cluster=pbs, with stand-ins for the queue's commands that run jobs here."""

import math
import os
import re
import signal
import subprocess
import sys
from importlib.util import find_spec
from types import SimpleNamespace
from unittest.mock import Mock

import dask
import pytest

from pipeline.__main__ import main
from pipeline.settings.schema import JobQueueConfig
from tests.support.processes import assert_refuses_strangers, temporary_tls, wait_until
from tests.support.sweeps import ONE_CELL, assert_right, results

pytestmark = pytest.mark.skipif(not find_spec("dask_jobqueue"), reason="needs dask-jobqueue")

SUBMIT = 'cp "$1" job-$$.sh\nsh job-$$.sh >job-$$.log 2>&1 &\necho $!'
CANCEL = 'echo "$1" >>cancelled'


def install(folder, **commands):
    for name, script in commands.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


def start(processes, out, *words, environment=None, **commands):
    path = install(processes.folder, **commands)
    words = ("pipeline", "sweep", *ONE_CELL, "cluster.dashboard=false", f"out={out}", *words)
    return processes.start(*words, environment={"PATH": path} | (environment or {}))


def test_a_sweep_runs_through_pbs_jobs_and_cancels_them(processes, tmp_path):
    """With a key in its certificate's file, and a site's interface that this machine lacks."""
    out, python = tmp_path / "out $(touch injected)", tmp_path / "my python"
    tls = temporary_tls(tmp_path / "my certificates")
    tls["tls_cert"].write_text(tls["tls_cert"].read_text() + tls.pop("tls_key").read_text())
    driver = start(
        *(processes, out, "replicates=3", "rules=paper", "cluster=pbs", "cluster.max_jobs=1"),
        *("cluster.queue=short", f"cluster.python={python}"),
        *(f"cluster.{name}={path}" for name, path in tls.items()),
        environment={"DASK_JOBQUEUE__PBS__INTERFACE": "ib7"},
        qsub=SUBMIT,
        qdel=CANCEL,
        **{python.name: f'exec "{sys.executable}" "$@"'},
    )
    assert driver.wait(timeout=240) == 0, driver.output()
    assert assert_right(results(out)) == 3
    (script,) = (job.read_text() for job in tmp_path.glob("job-*.sh"))
    assert "#PBS -q short" in script and "tls://127.0.0.1" in script
    assert "injected" not in script and (tmp_path / "cancelled").exists()
    wait_until(lambda: not processes.living(), seconds=30)


def test_a_refusal_and_a_death_are_made_good(processes, tmp_path, out):
    driver = start(
        *(processes, out, "replicates=10", "rules=none", "cluster=slurm", "cluster.max_jobs=1"),
        "cluster.prologue=['if mkdir died; then echo no such module >&2; exit 3; fi']",
        sbatch=f"if mkdir refused; then echo Socket timed out >&2; exit 1; fi\n{SUBMIT}",
        scancel=CANCEL,
    )
    assert driver.wait(timeout=240) == 0, driver.output()
    assert assert_right(results(out)) == 10 and len(list(tmp_path.glob("job-*.sh"))) == 2
    assert "Socket timed out" in driver.output() and "status 3" in driver.output()


@pytest.mark.any_python
def test_jobs_are_private_and_few_and_ctrl_c_cancels_them(processes, tmp_path, out):
    words = ("replicates=10", "cluster=slurm", "cluster.cores=4")
    driver = start(processes, out, *words, sbatch='cp "$1" job-$$.sh; echo $$', scancel=CANCEL)
    wait_until(lambda: "waiting for workers" in driver.output())
    scripts = {job.stem.removeprefix("job-"): job.read_text() for job in tmp_path.glob("job-*.sh")}
    (key,), script = (out / "jobs").glob(".*.pem"), next(iter(scripts.values()))
    assert len(scripts) == 3 and key.stat().st_mode & 0o777 == 0o600
    assert not any(line in script for line in key.read_text().splitlines())
    assert_refuses_strangers(re.search(r"tls://\S+", script)[0])

    os.killpg(driver.pid, signal.SIGINT)
    assert driver.wait(timeout=60) == 130
    assert set((tmp_path / "cancelled").read_text().split()) == set(scripts) and not key.exists()


@pytest.mark.parametrize(
    "sbatch, word, cause",
    [
        ("echo no such partition >&2; exit 1", "n=8", "The queue refused a job: no such partition"),
        (
            SUBMIT,
            "cluster.python=/no/python",
            "python: not found; the job ended with status 127",
        ),
        ("echo 7", "n=8", "no cause was logged (the nodes must be able to write to"),
    ],
)
def test_jobs_that_keep_failing_stop_the_sweep(
    tmp_path, out, monkeypatch, capsys, sbatch, word, cause
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", install(tmp_path, sbatch=sbatch, scancel="", squeue=""))
    for name, value in {"_MOST_SETBACKS": 2, "_LISTING": 0, "_UNSEEN": 1.5}.items():
        monkeypatch.setattr(f"pipeline.execution.job_queue.{name}", value)
    words = ["sweep", "cluster=slurm", "cluster.max_jobs=2", "cluster.dashboard=false", word]
    assert main([*words, f"out={out}"]) == 1
    assert cause in capsys.readouterr().err.partition("Jobs keep failing")[2]


def test_spare_jobs_are_released_but_never_a_busy_one(monkeypatch):
    from pipeline.execution import job_queue

    monkeypatch.setattr(job_queue, "_SPARE", -1)
    jobs = [Mock(seen_at=math.inf, has_signed_off=bool) for _ in range(4)]
    client = Mock(retire_workers=Mock(side_effect=BrokenPipeError))
    client.cluster.scheduler.workers = {
        address: SimpleNamespace(name=job.name, address=address, processing=address != "c")
        for address, job in zip("abc", jobs, strict=False)
    }
    config = JobQueueConfig(kind="slurm", max_jobs=4, cores=1)
    queue = job_queue.JobQueue(config, client, iter(jobs).__next__)
    for slots, cancelled in ((9, [0, 0, 0, 0]), (3, [0, 0, 0, 1]), (1, [0, 0, 1, 1])):
        queue.tend(slots, 0)
        assert [job.cancel.call_count for job in jobs] == cancelled


def test_each_cause_of_a_setback_is_told_once(monkeypatch):
    from pipeline.execution import job_queue

    monkeypatch.setattr(job_queue, "log", log := Mock())
    causes = ["JOB 7 ON n1 CANCELLED", "JOB 8 ON n2 CANCELLED", "JOB 9 ON n1 DUE TO TIME LIMIT"]
    jobs = [Mock(seen_at=-math.inf, cause_of_death=lambda c=c: c) for c in causes]
    client = Mock(cluster=Mock(scheduler=Mock(workers={})))
    config = JobQueueConfig(kind="slurm", max_jobs=3, cores=1)
    queue = job_queue.JobQueue(config, client, iter(jobs).__next__)
    queue.tend(3, 0)
    queue.tend(0, 0)
    first, second = (call.args[0] for call in log.warning.call_args_list)
    assert causes[0] in first and causes[2] in second


def test_a_machine_without_the_queue_is_refused(tmp_path, out, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["sweep", "cluster=slurm", f"out={out}"]) == 2
    assert "`sbatch`" in capsys.readouterr().err and not out.exists()


def test_jobs_on_another_cluster_are_listed_and_cancelled_there(tmp_path, monkeypatch):
    """With the user's filter, or on the home cluster, the stand-in does not list the job."""
    from pipeline.execution import job_queue

    squeue = 'test -z "$SQUEUE_PARTITION" && test "$2" = other && echo "7 JobHeldUser"; true'
    sbatch = "echo Welcome to rack 12; echo Submitted batch job 7 on cluster other"
    path = install(tmp_path, sbatch=sbatch, squeue=squeue, scancel='echo "$@" >>cancelled')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", path)
    monkeypatch.setenv("SQUEUE_PARTITION", "gpu")
    monkeypatch.setattr(job_queue, "_LISTING", -1)
    monkeypatch.setattr(job_queue, "log", log := Mock())
    job = job_queue.Job(config := queue_config("slurm"), "tcp://127.0.0.1:1", tmp_path, [])
    client = Mock(cluster=Mock(scheduler=Mock(workers={})))
    queue = job_queue.JobQueue(config, client, iter([job]).__next__)
    for _ in range(3):
        job.seen_at = -math.inf
        queue.tend(1, 0)
    (warning,) = log.warning.call_args_list
    assert "Job 7 will not start" in warning.args[0] and not (tmp_path / "cancelled").exists()
    queue.close()
    assert (tmp_path / "cancelled").read_text() == "-M other 7\n"


def queue_config(kind):
    return JobQueueConfig(kind=kind, memory="1GiB", max_jobs=1, cores=4, walltime="01:00:00")


def test_a_held_pbs_job_is_told_from_a_waiting_one(tmp_path, monkeypatch):
    from pipeline.execution import queues

    row = "echo {}.server me batch iqp-sweep -- 1 1 4gb 01:00 {} --"
    monkeypatch.setenv("PATH", install(tmp_path, qstat=f"{row};{row}".format(7, "H", 8, "Q")))
    assert queues.listing("pbs", "") == {"7": "held", "8": ""}


@pytest.mark.parametrize(
    ("kind", "site", "lines"),
    [
        ("slurm", {"job-cpu": 36, "job-mem": "100G"}, ["--cpus-per-task=4", "--mem=5G"]),
        ("pbs", {}, ["select=1:ncpus=4:mem=4383MB"]),
        ("pbs", {"resource-spec": "select=1:ncpus=36:model=x"}, ["ncpus=4:model=x:mem=4383MB"]),
        ("pbs", {"resource-spec": "nodes=1:ppn=36"}, ["nodes=1:ppn=4,mem=4383MB"]),
    ],
)
def test_the_sweeps_cores_and_memory_win_over_the_sites(tmp_path, monkeypatch, kind, site, lines):
    from pipeline.execution.jobs import Job

    keep = f'cp "$1" {tmp_path}/job.sh; echo 7'
    monkeypatch.setenv("PATH", install(tmp_path, sbatch=keep, qsub=keep))
    with dask.config.set({f"jobqueue.{kind}.{key}": value for key, value in site.items()}):
        Job(queue_config(kind), "tcp://127.0.0.1:1", tmp_path, [])
    assert all(f"{line}\n" in (tmp_path / "job.sh").read_text() for line in lines)


def test_a_thread_can_sweep_through_a_queue(tmp_path):
    script = """if True:
        import pipeline
        from concurrent.futures import ThreadPoolExecutor
        keys = dict(family="qubo", n=4, replicates=2, rules="none", solver="none", out="out")
        print(ThreadPoolExecutor().submit(pipeline.sweep, cluster="slurm", **keys).result().n)"""
    environment = os.environ | {"PATH": install(tmp_path, sbatch=SUBMIT, scancel=CANCEL)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    assert (results(tmp_path / "out").reduce_status == "done").all()
