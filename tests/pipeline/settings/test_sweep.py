"""From a command line to a request."""

import math

import pytest

from pipeline.cells import Generated
from pipeline.settings.arguments import split_arguments
from pipeline.settings.sweep import sweep_settings


def settings(*words):
    return sweep_settings(split_arguments(words, ("--config-dir",)))


def values(axis, *words):
    return sorted({getattr(cell, axis) for cell in settings(*words).request.replicates})


def test_the_defaults():
    default = settings()
    assert len(default.request.replicates) == 2 * 3 * 3 * 2
    assert set(default.request.replicates.values()) == {15}
    work = default.request.work
    assert (work.rules, work.solvers, work.time_limit) == (
        ("none", "paper", "strong"),
        ("auto",),
        5,
    )
    assert default.out.as_posix() == "outputs/default"


@pytest.mark.parametrize(
    "words",
    [
        ["n=10,50"],
        ["n=[50,10]"],
        ["n=10,", "50"],
        ["n=10", ",", "50"],
        ["n", "=", "10,50"],
        ["n=10, 50"],
        ["n=range(10,51,40)"],
        ["n=1e1,50.0,10"],
        ["+n=choice(10,50)"],
    ],
)
def test_every_spelling_of_an_axis_gives_the_same_cells(words):
    assert repr(values("n", *words)) == "[10, 50]"


def test_real_axes_are_exact_and_of_one_type():
    assert values("correlation", "correlation=range(0.1,0.4,0.1)") == [0.1, 0.2, 0.3]
    assert repr(values("correlation", "correlation=-0.0,uncorrelated,strong,1")) == "[0.0, 1.0]"


@pytest.mark.parametrize("text", ["null", "inf", "none"])
def test_no_time_limit(text):
    assert settings(f"time_limit={text}").request.work.time_limit == math.inf


@pytest.mark.parametrize("name", ["my results", "é,[1]", "${oc.env:HOME}", "a\\${b}", "a=b", "007"])
def test_a_folders_name_is_taken_as_typed(name):
    assert str(settings(f"out={name}").out) == name


def test_the_papers_experiment_is_paired():
    request = settings("experiment=paper").request
    sizes = {10: (2, 3, 5, 10), 50: (2, 5, 10, 50), 100: (1, 2, 50, 100)}
    assert request.replicates == {
        Generated(family, n, m, 0, correlation, 5): 15
        for family in ("printed", "general", "separable")
        for n in sizes
        for m in sizes[n]
        for correlation in (0, 1)
    }


def test_a_typed_axis_selects_among_pairs():
    assert values("m", "experiment=paper", "n=100") == [1, 2, 50, 100]
    assert values("m", "experiment=paper", "n=7", "pairs=null") == [2, 5, 10]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_experiment_file_from_outside_the_package(tmp_path, encoding):
    path = tmp_path / "my études" / "experiment" / "mine.yaml"
    path.parent.mkdir(parents=True)
    text = "n: range(10,30,10)\r\nm: ${n}\r\nreplicates: 4\r\ncluster: {workers: 3}\r\n"
    path.write_text(text, encoding=encoding)
    for naming in (
        [f"experiment={path}"],
        ["--config-dir", str(path.parents[1]), "experiment=mine"],
    ):
        mine = settings(*naming, "replicates=2")
        assert (mine.config.m, mine.config.replicates) == ([10, 20], 2)
        assert (mine.config.cluster.workers, mine.out.name) == (3, "mine")


def test_an_experiment_file_can_build_on_another_and_choose_a_cluster(tmp_path):
    path = tmp_path / "big.yaml"
    path.write_text("defaults: [paper, override /cluster: slurm]\nreplicates: 100\n")
    big = settings(f"experiment={path}", "cluster.walltime=12:00:00")
    assert big.request.instances == 72 * 100
    assert (big.config.cluster.kind, big.config.cluster.walltime) == ("slurm", "12:00:00")
