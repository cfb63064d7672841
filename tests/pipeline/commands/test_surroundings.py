"""A finished sweep leaves its results, whatever shell or notebook it was started from."""

import os
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from pipeline.__main__ import main
from tests.support.processes import ROOT
from tests.support.sweeps import ONE_CELL


@pytest.mark.parametrize(
    "line",
    [
        "export MPLBACKEND=module://ipympl.backend_nbagg; {sweep} 2>&1 | head -1",
        "mkdir {out}; export PYTHONIOENCODING=ascii; {sweep} 2>&- | tee {out}/progress.txt",
        "mkdir {out}; touch {out}/run.log; {sweep} >/dev/full 2>{out}/messages",
    ],
)
def test_the_summary_and_report_are_written(cluster, tmp_path, line):
    out = tmp_path / "résultats"
    words = [sys.executable, "-m", "pipeline", "sweep", *ONE_CELL, "replicates=2", f"out={out}"]
    words += ["solver=none", "cluster=address", f"cluster.address={cluster.address}"]
    sweep = f"{{ {shlex.join(words)}; echo $? >{tmp_path}/code; }}"
    script = line.format(sweep=sweep, out=out)
    subprocess.run(["sh", "-c", script], cwd=ROOT, capture_output=True)
    assert (tmp_path / "code").read_text() == "0\n"
    assert pd.read_csv(out / "summary.csv").replicates.tolist() == [2, 2, 2]
    assert (out / "report.html").exists()


def test_a_path_that_stdout_cannot_encode(tmp_path):
    command = [sys.executable, "-m", "pipeline", "sweep", f"out={tmp_path}/模型", "--dry-run"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"\u6a21\u578b" in subprocess.check_output(command, cwd=ROOT, env=environment)


def test_a_summary_that_cannot_be_written_does_not_cost_the_report(cluster, out, capsys):
    words = ["sweep", *ONE_CELL, "replicates=1", "solver=none", f"out={out}"]
    (out / "summary.csv").mkdir(parents=True)
    (out / "journal.sqlite").touch()
    assert main([*words, "cluster=address", f"cluster.address={cluster.address}"]) == 1
    assert "Cannot write" in capsys.readouterr().err and (out / "report.html").exists()


def test_a_readers_warning_reaches_the_user(sweep, tmp_path, capsys):
    model = tmp_path / "glpk.lp"
    model.write_text("Minimize\n o: x\n\\* constant term = 10 *\\\nGenerals\n x\nEnd\n")
    assert sweep(f"models={model}", "solver=none") == 0
    assert "Warning: glpk.lp: The objective's constant of 10" in capsys.readouterr().err
