"""From a command line to a request."""

import math
from operator import attrgetter

import pytest

from iqp_core import InputError
from pipeline.cells import Generated
from pipeline.commands.arguments import split_arguments
from pipeline.commands.console import showing_log
from pipeline.settings.sweep import sweep_settings


def settings(*words):
    return sweep_settings(split_arguments(words, ("--config-dir",)))


def values(axis, *words):
    return sorted({cell.axes[axis] for cell in settings(*words).request.replicates})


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
        Generated.from_plain([family, n, m, 0, float(correlation), 5.0]): 15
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


def from_file(folder, text, *words):
    (folder / "mine.yaml").write_text(text)
    return settings(f"experiment={folder / 'mine.yaml'}", *words)


@pytest.mark.parametrize(
    "key, text, meaning",
    [
        ("n", "[010, 050]", [10, 50]),
        ("n", "010,1e2,1_000", [10, 100, 1000]),
        ("correlation", "[.5, 1e-1, -0.25]", [0.5, 0.1, -0.25]),
        ("pairs", "[{n:010,m:[2,03]}]", [{"n": 10, "m": [2, 3]}]),
        ("seed", "0123", 123),
        ("seed", "9223372036854775807", 2**63 - 1),
        ("replicates", "1e2", 100),
        ("precision", "2e-2", 0.02),
        ("out", "2026_12_20", "2026_12_20"),
        ("out", "2026-12-20", "2026-12-20"),
        ("out", "1.10", "1.10"),
        ("out", "no", "no"),
        ("out", "12:30", "12:30"),
        ("out", "0x1F", "0x1F"),
        ("out", '"a=b"', "a=b"),
        ("out", "'null'", "null"),
        ("verify", "yes", True),
        ("verify", "False", False),
        ("time_limit", "10m", 600),
        ("time_limit", "1h30min", 5400),
        ("time_limit", "500ms", 0.5),
        ("time_limit", "1:30", 90),
        ("time_limit", ".inf", None),
        ("hang_limit", "2 hours", 7200),
        ("cluster.walltime", "12:00:00", "12:00:00"),
        ("cluster.account", "0123", "0123"),
        ("cluster.cores", "08", 8),
        ("cluster.directives", '["--time=01:00:00", "-A 007"]', ["--time=01:00:00", "-A 007"]),
    ],
)
def test_a_value_means_the_same_in_a_file_as_typed(tmp_path, key, text, meaning):
    typed = settings("cluster=slurm", f"{key}={text}")
    filed = from_file(tmp_path, f"cluster: slurm\n{key}: {text}\n")
    assert attrgetter(key)(typed.config) == attrgetter(key)(filed.config) == meaning


@pytest.mark.parametrize("typed", ['"a=b c"', "'a=b c'", r"a\=b\ c"])
def test_hydras_quoting_is_not_part_of_a_name(typed):
    assert str(settings(f"out={typed}").out) == "a=b c"


def test_numbers_in_a_file_can_name_its_folder(tmp_path):
    assert str(from_file(tmp_path, "n: 010\nseed: 07\nout: n${n}-${seed}").out) == "n10-7"


def test_a_file_builds_on_those_beside_it(tmp_path):
    (tmp_path / "common").mkdir()
    (tmp_path / "common/site.yml").write_text("cluster: slurm\ncluster.queue: long\nseed: 5\nm: 3")
    (tmp_path / "default.yaml").write_text("defaults: [common/site]\nseed: 6\nn: 7")
    config = from_file(tmp_path, "defaults: [default]\nn: 8\ncluster: {cores: 4}", "m=9").config
    assert (config.seed, config.n, config.m) == (6, [8], [9])
    assert (config.cluster.kind, config.cluster.queue, config.cluster.cores) == ("slurm", "long", 4)
    assert from_file(tmp_path, "defaults: [_self_, default.yaml]\nn: 8").config.n == [7]


@pytest.mark.parametrize("text", ["", "# n: 10\n", "---\n"])
def test_an_empty_file_gets_a_warning(tmp_path, capsys, text):
    with showing_log():
        request = from_file(tmp_path, text).request
    assert request == settings().request
    assert "mine.yaml sets no key" in capsys.readouterr().err


def test_a_name_in_another_encoding_is_not_guessed(tmp_path):
    (tmp_path / "mine.yaml").write_bytes("# café\nout: résultats".encode("cp1252"))
    with pytest.raises(InputError, match="line 2 is not UTF-8"):
        settings(f"experiment={tmp_path / 'mine.yaml'}")
