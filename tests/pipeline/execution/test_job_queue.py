"""cluster=slurm and cluster=pbs, with stand-ins for the queue's commands that run jobs here."""

import os
import signal
import sys
from importlib.util import find_spec

import pytest

from pipeline.__main__ import main
from tests.support.processes import wait_until
from tests.support.sweeps import ONE_CELL, assert_right, results

pytestmark = pytest.mark.skipif(not find_spec("dask_jobqueue"), reason="needs dask-jobqueue")

SUBMIT = 'cp "$1" job-$$.sh\nsh job-$$.sh >job-$$.log 2>&1 &\necho $!'


def install(folder, **commands):
    for name, script in commands.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


def test_a_sweep_runs_through_pbs_jobs_and_cancels_them(processes, tmp_path):
    out = tmp_path / "out $(touch injected)"
    python = tmp_path / "my python"
    path = install(
        tmp_path,
        qsub=SUBMIT,
        qdel='echo "$1" >>cancelled',
        **{python.name: f'exec "{sys.executable}" "$@"'},
    )
    driver = processes.start(
        *("pipeline", "sweep", *ONE_CELL, "replicates=3", "rules=paper", f"out={out}"),
        *("cluster=pbs", "cluster.max_jobs=1", "cluster.queue=short", "cluster.dashboard=false"),
        f"cluster.python={python}",
        environment={"PATH": path},
    )
    assert driver.wait(timeout=240) == 0, driver.output()
    assert assert_right(results(out)) == 3
    (script,) = (job.read_text() for job in tmp_path.glob("job-*.sh"))
    assert "#PBS -q short" in script and "tcp://127.0.0.1" in script
    assert "injected" not in script and (tmp_path / "cancelled").exists()
    wait_until(lambda: not processes.living(), seconds=30)


def test_ctrl_c_cancels_the_queued_jobs(processes, tmp_path, out):
    path = install(tmp_path, sbatch="echo 7", scancel='echo "$1" >>cancelled')
    words = ("cluster=slurm", "cluster.max_jobs=1", "cluster.dashboard=false", f"out={out}")
    driver = processes.start("pipeline", "sweep", *ONE_CELL, *words, environment={"PATH": path})
    wait_until(lambda: "waiting for workers" in driver.output())
    os.killpg(driver.pid, signal.SIGINT)
    assert driver.wait(timeout=60) == 130
    assert set((tmp_path / "cancelled").read_text().split()) == {"7"}


def test_a_refused_job_stops_the_sweep_with_the_queues_reason(tmp_path, out, monkeypatch, capsys):
    monkeypatch.setenv("PATH", install(tmp_path, sbatch="echo no such partition >&2; exit 1"))
    assert main(["sweep", "cluster=slurm", "cluster.dashboard=false", f"out={out}"]) == 1
    assert "The queue refused a job: no such partition" in capsys.readouterr().err


def test_a_machine_without_the_queue_is_refused(tmp_path, out, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["sweep", "cluster=slurm", f"out={out}"]) == 2
    assert "`sbatch`" in capsys.readouterr().err and not out.exists()
