"""Sweeps that resume and grow, on a real scheduler and worker."""

import json
from contextlib import closing

import numpy as np
import pytest

import iqp_core
from pipeline.__main__ import main
from pipeline.statistics import summarize
from pipeline.storage.journal import Journal
from tests.support.processes import wait_until
from tests.support.sweeps import ONE_CELL, assert_right, journalled, results


def test_the_dataset_holds_the_librarys_own_answers(sweep, out):
    assert sweep("n=6,12", "m=2", "replicates=2", "verify=true", "seed=7") == 0
    dataset = results(out)
    axes = ("family", "n", "m", "equalities", "correlation", "capacity", "replicate", "rules")
    assert dataset.dominated_rate.dims == axes
    assert dataset.removed_by.dims == (*axes, "rule")
    assert dataset.status.dims == (*axes, "solver")
    assert list(dataset.rules.values) == ["none", "paper", "strong"]
    assert assert_right(dataset) == 16
    assert (dataset.status == "optimal").all() and (dataset.verified == 1).all()
    assert (dataset.removed_by.sum("rule") + dataset.remaining == dataset.variable_count).all()
    assert all({"long_name", "units"} <= set(v.attrs) for v in dataset.data_vars.values())
    assert json.loads(dataset.attrs["config"])["n"] == [6, 12]
    assert "seed=7" in dataset.attrs["command"]


def test_a_newcomers_sweep_on_two_local_workers(processes, tmp_path):
    with (tmp_path / "table.txt").open("w") as table:
        words = ("sweep", "n=6,12", "m=2", "replicates=3", "cluster.workers=2")
        driver = processes.start("pipeline", *words, stdout=table)
        assert driver.wait() == 0, driver.output()
    wait_until(lambda: not processes.living(), seconds=10)
    assert "95% interval" in (tmp_path / "table.txt").read_text()
    expected = (
        "Sweep in",
        "Starting 2",
        "Dashboard: http://127.0.0.1",
        "Preparing",
        "[0:",
        "Wrote",
    )
    assert all(line.startswith(expected) for line in driver.output().splitlines()), driver.output()
    out = tmp_path / "outputs" / "default"
    assert (out / "summary.csv").exists() and (out / "report.html").exists()
    assert assert_right(results(out)) == 24


def test_running_again_computes_nothing(sweep, cluster, out):
    sweep(*ONE_CELL, "replicates=3")
    before = results(out)
    assert len(cluster.generated()) == 3
    assert sweep(*ONE_CELL, "replicates=3") == 0
    assert cluster.generated() == []
    assert results(out).identical(before)


def test_a_grid_grows_on_every_axis_and_keeps_what_it_had(sweep, cluster, out):
    sweep(*ONE_CELL, "replicates=2", "rules=paper", "solver=none")
    first = results(out)
    assert (first.status == "not_requested").all()
    cluster.generated()

    sweep("family=separable", "n=5,8", "m=2", "correlation=0", "replicates=3", "rules=paper",
          "solver=none")  # fmt: skip
    assert sorted((g["n"], g["replicate"]) for g in cluster.generated()) == [
        (5, 0), (5, 1), (5, 2), (8, 2),
    ]  # fmt: skip

    assert sweep(*ONE_CELL, "replicates=1", "rules=paper,strong", "solver=auto,scip") == 0
    grown = results(out)
    assert assert_right(grown) == 6
    kept = grown.reduce_seconds.sel(n=[8], replicate=[0, 1], rules=["paper"])
    assert (kept.values == first.reduce_seconds.values).all()
    assert list(grown.solver.values) == ["auto", "scip"]
    assert (grown.status.sel(n=8, replicate=0) == "optimal").all()
    assert (grown.status.sel(n=5) == "not_requested").all()


def test_a_larger_time_limit_solves_again_only_what_was_unproved(sweep, cluster, out):
    grid = ("family=general", "pairs=[{n:2,m:1},{n:100,m:10}]", "correlation=-1", "capacity=50")
    grid += ("replicates=1",)
    sweep(*grid, "rules=none", "time_limit=0.2")
    assert results(out).status.sel(n=100, m=10).item() == "time_limit"
    assert results(out).status.sel(n=100, m=1).item() == "not_requested"
    cluster.generated()

    sweep(*grid, "rules=none", "time_limit=0.1")
    assert cluster.generated() == []
    sweep(*grid, "rules=none", "time_limit=0.3")
    assert [g["n"] for g in cluster.generated()] == [100]
    limits = results(out).time_limit
    assert (limits.sel(n=2, m=1).item(), limits.sel(n=100, m=10).item()) == (0.2, 0.3)


def test_another_seed_is_refused_and_nothing_changes(sweep, out, capsys):
    sweep(*ONE_CELL, "replicates=1")
    before = results(out)
    assert sweep(*ONE_CELL, "replicates=2", "seed=1") == 2
    assert "for seed=0, not seed=1" in capsys.readouterr().err
    assert results(out).identical(before)


@pytest.mark.parametrize(
    "facts, named",
    [
        ({"generator_version": 0}, "generator version 0"),
        ({"rule_set_versions": {"paper": 0}}, "version 0 of rules=paper"),
    ],
)
def test_results_of_another_version_are_not_mixed(sweep, out, capsys, facts, named):
    sweep(*ONE_CELL, "replicates=1", "rules=paper")
    with closing(Journal(out / "journal.sqlite")) as journal:
        journal.set_facts(**facts)
    stored = journalled(out)
    assert sweep(*ONE_CELL, "replicates=2", "rules=paper") == 2
    assert named in capsys.readouterr().err
    assert journalled(out) == stored


def test_an_old_rule_set_keeps_its_version_while_others_are_added(sweep, out):
    sweep(*ONE_CELL, "replicates=1", "rules=paper")
    with closing(Journal(out / "journal.sqlite")) as journal:
        journal.set_facts(rule_set_versions={"paper": 0})
    assert sweep(*ONE_CELL, "replicates=1", "rules=strong") == 0
    versions = json.loads(results(out).attrs["rule_set_versions"])
    assert versions == {"paper": 0, "strong": iqp_core.RULE_SET_VERSIONS["strong"]}


def test_a_solver_that_lies_fails_the_self_check_on_every_run(sweep, cluster, out, capsys):
    cluster.set_faults({1: "scip_lies"})
    for _ in range(2):
        assert sweep(*ONE_CELL, "replicates=2", "rules=none", "solver=auto,scip") == 1
        assert "SELF-CHECK FAILED" in capsys.readouterr().err
    honest, contradicted = results(out).failure.values.ravel()
    assert honest == "" and "solver=scip proved the optimum 0" in contradicted


def test_precision_adds_replicates_only_where_needed_and_resumes(sweep, cluster, out):
    grid = ("family=general,separable", "n=10", "m=5", "correlation=0", "rules=none,paper")
    grid += ("solver=none", "precision=0.025")
    assert sweep(*grid, "max_replicates=20") == 0
    assert results(out).sizes["replicate"] == 20
    assert sweep(*grid) == 0
    table = summarize(results(out)).query("rules == 'paper'")
    assert ((table.dominated_rate_high - table.dominated_rate_low) / 2 <= 0.025).all()
    assert table.replicates.nunique() == 2
    assert len(cluster.generated()) == table.replicates.sum()
    assert not (results(out).reduce_status == "pending").any()
    assert sweep(*grid) == 0 and cluster.generated() == []


def test_equality_rows_sweep_and_solve(sweep, out):
    assert sweep(*ONE_CELL, "equalities=1", "replicates=2", "solver=auto,highs") == 0
    dataset = results(out)
    assert (dataset.status == "optimal").all() and assert_right(dataset) == 2


def test_status_and_dry_run_count_what_is_done(sweep, cluster, out, capsys):
    cluster.set_faults({1: "raise"})
    sweep(*ONE_CELL, "replicates=3")
    stored = journalled(out)
    capsys.readouterr()
    assert main(["status", f"out={out}"]) == 0
    shown = capsys.readouterr().out
    assert "not running" in shown and "2 done, 0 pending, 1 failed" in shown
    assert sweep(*ONE_CELL, "replicates=10", "--dry-run") == 0
    assert "2 done, 7 pending, 1 failed" in capsys.readouterr().out
    assert journalled(out) == stored
    assert np.array_equal(results(out).replicate, [0, 1, 2])


def test_solves_that_ended_at_a_gap_are_repeated_only_for_a_smaller_one(sweep, out):
    cell = ("family=qkp", "n=60", "rules=none", "replicates=2")
    assert sweep(*cell, "gap=0.5") == 0
    assert (results(out).status == "gap_limit").all()
    assert summarize(results(out)).solves_gap_limit.tolist() == [2]
    before = journalled(out)
    assert sweep(*cell, "gap=0.6") == 0 and journalled(out) == before
    assert sweep(*cell) == 0 and (results(out).status == "optimal").all()
    assert sweep(*cell, "gap=0,1") == sweep(*cell, "gap=-1") == sweep(*cell, "gap=wide") == 2
