"""A resumed sweep notices by behaviour what no digest sees, and recomputes nothing else."""

import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

import pipeline
from pipeline.__main__ import main
from tests.released.record import USER_SWEEP
from tests.support.released import SECOND, unpack
from tests.support.sweeps import journalled, results

LAB = """
import os, random, subprocess
from pathlib import Path
from iqp_core import Problem

HERE = Path(__file__).parent

def number(name):
    return int((HERE / name).read_text())

def stock(rng, n):
    return Problem(None, rng.integers(1, 9, n) + number("cost"), upper=1)

def named(rng, n):
    return Problem(None, [ord(name) * rng.integers(1, 9) for name in set("abcdefgh")], upper=1)

def first(problem):
    return range(number("count"))

def last(problem):
    return [problem.n - 1]

def chance(problem):
    return random.sample(range(problem.n), 8)

def starter(problem):
    started = subprocess.run("setsid sleep 300 >&- 2>&- & echo $!", shell=True, stdout=-1)
    (HERE / "started").write_bytes(started.stdout)
    if number("count") == 0:
        os.abort()
    return []
"""
STOCK = ("family=data.stock", "n=20", "replicates=3")


@pytest.fixture(autouse=True)
def data(lab):
    for name, text in {"data.py": LAB, "cost": "0", "count": "1"}.items():
        Path(name).write_text(text)


def remaining(out, rules):
    return results(out).remaining.sel(rules=rules).values.ravel().tolist()


def test_a_rules_data_file_counts_and_its_neighbours_keep_their_results(sweep, out, capsys):
    words = (*STOCK, "rules=none,data.last,data.first+data.last,data.first")
    assert sweep(*words) == 0
    first, stored = results(out), journalled(out)
    assert sweep(*words) == 0 and journalled(out) == stored

    Path("count").write_text("4")
    assert sweep(*words) == 0
    told = capsys.readouterr().err
    assert told.count("no longer gives") == 1 and "data.first no longer gives" in told
    assert remaining(out, "data.first+data.last") == [15] * 3
    others = {"rules": ["none", "data.last"]}
    assert results(out).reduce_seconds.sel(others).equals(first.reduce_seconds.sel(others))
    assert results(out).own_code != first.own_code

    Path("count").write_text("1")
    assert sweep(*words) == 0 and results(out).equals(first)


def test_a_familys_data_file_counts(sweep, out, capsys):
    assert sweep(*STOCK) == 0
    Path("cost").write_text("-9")
    assert sweep(*STOCK) == 0 and "data.stock no longer gives" in capsys.readouterr().err
    assert results(out).objective.max() < 0
    assert pipeline.load_instance(out).problem.c.max() < 0


def test_a_random_rule_is_reported_and_kept(sweep, out, capsys):
    assert sweep(*STOCK, "rules=data.chance", "solver=none") == 0
    first = results(out).reduce_seconds
    for solver in ("none", "auto"):
        assert sweep(*STOCK, "rules=data.chance", f"solver={solver}") == 0
        assert "data.chance is random" in capsys.readouterr().err
        assert results(out).reduce_seconds.equals(first)
    assert json.loads(results(out).own_code_random) == ["data.chance"]
    assert (results(out).status == "optimal").all()


def test_a_family_that_iterates_over_strings_resumes_and_loads(sweep, out):
    assert sweep("family=data.named", "n=8", "replicates=2") == 0
    stored = journalled(out)
    assert sweep("family=data.named", "n=8", "replicates=2") == 0 and journalled(out) == stored
    assert pipeline.load_instance(out).is_optimal


@pytest.mark.skipif(sys.platform != "linux", reason="orphans are adopted only on Linux")
@pytest.mark.parametrize("count", ["1", "0"])
def test_processes_that_a_rule_starts_end_with_the_sweep(sweep, count):
    Path("count").write_text(count)
    assert sweep("n=5", "family=qubo", "replicates=1", "rules=data.starter") == 1 - int(count)
    deadline = time.monotonic() + 10
    while psutil.pid_exists(int(Path("started").read_text())):
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.usefixtures("without_report")
def test_an_edit_that_the_released_digest_missed_is_caught(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(tmp_path, SECOND))
    old = results(Path("user"))
    Path("lab.py").write_text(Path("lab.py").read_text().replace("clip(max=0)", "clip(min=0)"))
    place = ["cluster=address", f"cluster.address={cluster.address}", "out=user"]
    assert main(["sweep", *USER_SWEEP.split(), *place]) == 1
    new = results(Path("user"))
    assert new.keeps_optimum.sel(rules="lab.costly").min() == 0
    kept = {"rules": ["none", "strong+lab.late"]}
    assert new.reduce_seconds.sel(kept).equals(old.reduce_seconds.sel(kept))


@pytest.mark.any_python
def test_results_outlast_a_python_on_which_the_digest_is_another(sweep, out):
    words = (*STOCK, "rules=data.last")
    assert sweep(*words) == 0
    first = results(out)
    with closing(sqlite3.connect(out / "journal.sqlite")) as journal, journal:
        (text,) = journal.execute("SELECT value FROM facts WHERE name = 'code_versions'").fetchone()
        versions = json.loads(text)
        for version in (each for by_key in versions.values() for each in by_key.values()):
            version["digests"] = {"3.1": "other"}
        journal.execute("REPLACE INTO facts VALUES ('code_versions', ?)", [json.dumps(versions)])
    assert sweep(*words) == 0 and results(out).equals(first)


SCRIPT = """
import functools, sys
import iqp_core, pipeline, rules, settings

settings.K = 5
mine = [rules.importing, rules.cached, functools.partial(rules.keyed, key=lambda: settings.K)]
problem = iqp_core.generate("qubo", 9)
assert [len(iqp_core.reduce(problem, rule).removed) for rule in mine] == [5] * 3
cluster = {"kind": "address", "address": sys.argv[1]}
ds = pipeline.sweep(family="qubo", n=9, replicates=1, rules=mine, solver=None, cluster=cluster)
print(*ds.remaining.values.ravel(), ds.reduce_seconds.sum().item())
"""
RULES = """
import functools
import settings

class Plan:
    @functools.cached_property
    def count(self):
        return settings.K

def cached(problem):
    return range(Plan().count)

def importing(problem):
    from settings import K
    return range(K)

def keyed(problem, key):
    return range(key())
"""


@pytest.mark.any_python
def test_workers_see_what_a_script_has_set_and_a_second_run_adds_nothing(cluster):
    for name, text in {"script.py": SCRIPT, "rules.py": RULES, "settings.py": "K = 1"}.items():
        Path(name).write_text(text)
    command = [sys.executable, "script.py", cluster.address]
    first, second = (subprocess.check_output(command, env=os.environ, text=True) for _ in "12")
    assert first == second and first.split()[:-1] == ["4.0"] * 3
