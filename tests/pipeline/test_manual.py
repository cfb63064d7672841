"""The examples of the pages on sweeps, clusters and the dataset."""

import shlex

import pytest

import iqp_core
from pipeline.__main__ import main
from pipeline.schema import VARIABLES
from tests.support.manual import blocks
from tests.support.processes import ROOT


def commands(name):
    lines = "".join(blocks("docs/sweeps.md", "sh") + blocks("docs/clusters.md", "sh")).splitlines()
    return [line for line in lines if line.startswith(f"python -m pipeline {name}")]


@pytest.fixture(autouse=True)
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wide.yaml").write_text(blocks("docs/sweeps.md", "yaml")[0])
    (tmp_path / "folder").mkdir()
    iqp_core.write(iqp_core.generate(), tmp_path / "folder" / "model.lp")
    for folder in ("cuts", "knapsacks"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "model.txt").write_text(folder)


@pytest.mark.parametrize("command", commands("sweep"))
def test_each_sweep_is_accepted(command, capsys):
    assert main([*shlex.split(command)[3:], "--dry-run"]) == 0
    assert ": 0 done" in capsys.readouterr().out


@pytest.mark.usefixtures("without_report")
def test_the_examples_that_read_a_sweep(cluster):
    shared = ["cluster=address", f"cluster.address={cluster.address}"]
    assert main(["sweep", "n=50", "m=2", "correlation=1", "replicates=4", *shared]) == 0
    assert main(["sweep", "models=folder", *shared]) == 0
    for command in commands("status") + commands("export"):
        assert main(shlex.split(command)[3:]) == 0
    assert iqp_core.read("instance.lp").n == 50

    names = {}
    exec(blocks("docs/dataset.md", "python")[0], names)
    assert (names["rates"] > 0).all() and names["proved"].notnull().all()


def test_every_variable_is_described():
    page = (ROOT / "docs" / "dataset.md").read_text(encoding="utf-8")
    assert all(f"| `{name}` |" in page for name in VARIABLES)
