"""Bad input gets one message and exit code 2, and nothing is started or written."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import fields

import pytest

from pipeline.__main__ import main
from pipeline.commands.help import SWEEP
from pipeline.settings import schema
from pipeline.storage.journal import Journal
from tests.support.processes import ROOT


@pytest.fixture
def refusal(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "pipeline.execution.run.connect", lambda *_: pytest.fail("a cluster was started")
    )

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def run(*words):
        before = contents()
        assert main(words) == 2
        printed = capsys.readouterr()
        assert printed.out == "" and printed.err.count("\n") == 1
        assert contents() == before
        return printed.err

    return run


@pytest.mark.parametrize(
    "typed, advice",
    [
        ("n=0", "from 1 to 5000"),
        ("n=5001", "from 1 to 5000"),
        ("n=abc", "whole number"),
        ("n=10.5", "whole number"),
        ("n=", "no value"),
        ("n=10;20", "n=10,50"),
        ("n=10 50", "n=10,50"),
        ("n=10 n=50", "given twice"),
        ("N=10", "Did you mean n=10?"),
        ("--n 10", "n=10"),
        ("--dryrun", "--dry-run"),
        ("replicate=3", "replicates=3"),
        ("workers=2", "cluster.workers=2"),
        ("n=range(10,10)", "no values"),
        ("n=range(1,5,0)", "step other than 0"),
        ("n=range(1,1000000000000)", "limit is 10,000"),
        ("n=shuffle(range(1,1000000000000))", "Cannot read"),
        ("n=range(1,5000) m=range(1,1000)", "limit is 20,000"),
        ("replicates=10000000", "limit is 1,000,000"),
        ("replicates=27000 solver=native,scip", "limit is 4,000,000"),
        ("precision=0.01 max_replicates=1000000", "max_replicates"),
        ("correlation=2", "from -1 to 1"),
        ("family=printed correlation=0.5", "correlation=0 or 1"),
        ("replicates=-1", "at least 1"),
        ("seed=1,2", "not an axis"),
        ("time_limit=nan", "above 0"),
        ("time_limit=10x", "give seconds"),
        ("verify=maybe", "true or false"),
        ("precision=2", "between 0 and 1"),
        ("rules=strng", "rules=strong?"),
        ("solver=highs", "family=general"),
        ("out=s3://bucket/sweep", "a folder on this machine"),
        ("pairs=[{q:1}]", "Unknown key 'q'"),
        ("experiment=paper n=7", "pairs=null"),
        ("experiment=nope", "default, paper"),
        ("models=*.lp", "matches no file"),
        ("models=a.lp b.lp", "in quotes"),
        ("cluster=tcp://host:1", "cluster.address=tcp://host:1"),
        ("cluster=address", "cluster.scheduler_file"),
        ("cluster.address=host:1", "Give cluster=address"),
        ("cluster.workers=0", "from 1"),
        ("cluster.memory=lots", "4GB"),
        ("cluster=address cluster.address=x cluster.tls_key=k", "cluster.tls_ca_file"),
        ("cluster=slurm cluster.queue=a;b", "letters, digits"),
        ("cluster=slurm cluster.walltime=90", "HH:MM:SS"),
    ],
)
def test_bad_settings(refusal, typed, advice):
    assert advice in refusal("sweep", *typed.split())


@pytest.mark.parametrize(
    "text, advice",
    [
        ("repliates: 3", "replicates=3"),
        ("n: [10", "Cannot read"),
        ("- 10", "key: value"),
        ("replicates: 2.5", "mine.yaml: replicates=2.5"),
        ("n: ${nope}", "nope"),
        ("cluster: lsf", "Unknown cluster"),
        ("n: 10\nn: 50", "line 2 gives n a second time"),
        ("cluster.workers: 1\ncluster: {workers: 2}", "given twice"),
        ("cluster.wrokers: 2", "cluster.workers=2"),
        ("seed: 0x10", "whole number"),
        ("seed: [1, 2]", "not an axis"),
        ("defaults: [mine]", "in a circle"),
        ("defaults: [absent]", "no file beside it"),
        ("n: !!python/object/apply:os.getpid []", "Cannot read"),
        ("n: &a [*a, *a]", "50,000 values"),
    ],
)
def test_bad_experiment_files(refusal, tmp_path, text, advice):
    (tmp_path / "mine.yaml").write_text(text)
    assert advice in refusal("sweep", "experiment=mine.yaml")


def test_a_folder_that_is_not_ours(refusal, tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    assert "something other than a sweep" in refusal("sweep", "out=.")
    assert "is a file" in refusal("sweep", "out=thesis.tex")
    assert "Cannot write to" in refusal("sweep", "out=thesis.tex/results")
    (tmp_path / "results.zarr").mkdir()
    assert "no journal.sqlite" in refusal("sweep", "out=.")
    (tmp_path / "journal.sqlite").write_text("someone else's journal" * 10)
    assert "not a sweep's journal" in refusal("sweep", "out=.")


def test_a_journal_from_a_newer_release(refusal, tmp_path):
    Journal(tmp_path / "journal.sqlite").close()
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "Upgrade" in refusal("sweep", "out=.")


def test_commands(refusal):
    assert "Did you mean sweep?" in refusal("swep")
    assert "python -m pipeline sweep n=10" in refusal("n=10")
    assert "no sweep in outputs/paper" in refusal("status", "experiment=paper")


def test_a_message_cannot_steer_the_terminal(refusal):
    assert "\x1b" not in refusal("sweep", "models=\x1b[2J")


def test_help_lists_every_key_and_imports_nothing_heavy():
    for config in (
        schema.SweepConfig,
        schema.LocalConfig,
        schema.AddressConfig,
        schema.JobQueueConfig,
    ):
        assert {field.name for field in fields(config)} - {"kind"} <= set(SWEEP.split())
    command = [sys.executable, "-X", "importtime", "-m", "pipeline", "sweep", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    assert shown.stdout == SWEEP
    assert not {"numpy", "hydra", "dask"} & set(shown.stderr.split())
