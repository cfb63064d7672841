"""An instance that raises, crashes, hangs or runs out of memory fails alone."""

import shlex

import iqp_core
from pipeline.__main__ import main
from tests.support.sweeps import ONE_CELL, assert_right, results

QUICK = (*ONE_CELL, "rules=none", "solver=none")


def test_each_fault_is_recorded_with_its_reason_and_retried_next_time(sweep, cluster, out, capsys):
    cluster.set_faults({1: "raise", 2: "crash", 3: "memory", 4: "crash_once"})
    settings = (*QUICK, "replicates=8", "cluster.memory=700MB")
    assert sweep(*settings) == 1
    dataset = results(out)
    reasons = dataset.failure.values.ravel()
    assert "ZeroDivisionError: [bold]planted[/bold]" in reasons[1]
    assert "crashed on signal 15" in reasons[2]
    assert "out of memory" in reasons[3]
    states = ["done", *["failed"] * 3, *["done"] * 4]
    assert dataset.reduce_status.values.ravel().tolist() == states
    assert "3 instances failed" in capsys.readouterr().err

    cluster.set_faults({})
    cluster.generated()
    assert sweep(*settings) == 0
    assert sorted(g["replicate"] for g in cluster.generated()) == [1, 2, 3]
    assert (results(out).failure == "").all() and assert_right(results(out)) == 8


def test_a_hang_that_holds_the_interpreter_is_stopped(sweep, cluster, out):
    cluster.set_faults({1: "hang"})
    assert sweep(*QUICK, "replicates=3", "hang_limit=2") == 1
    before, hung, after = results(out).failure.values.ravel()
    assert before == after == "" and "hung, and was stopped after 2 s" in hung


def test_a_crashing_solver_loses_only_its_own_solve(sweep, cluster, out, capsys, monkeypatch):
    cluster.set_faults({"*": "scip_crashes"})
    assert sweep(*ONE_CELL, "replicates=1", "rules=none", "solver=scip,highs") == 1
    dataset = results(out)
    assert dataset.status.values.ravel().tolist() == ["failed", "optimal"]
    assert dataset.reduce_status.item() == "done"

    export, solve = capsys.readouterr().err.split("the first:\n")[1].splitlines()[:2]
    monkeypatch.chdir(out.parent)
    assert main(shlex.split(export)[3:]) == 0
    assert iqp_core.read("instance.npz") == iqp_core.generate("separable", 8, 2)
    assert solve.endswith("solve instance.npz --rules none --solver scip --time-limit 5")


def test_no_step_runs_on_a_process_that_could_not_load_its_instance_again(sweep, cluster, out):
    cluster.set_faults({0: "lost_with_its_solve"})
    assert sweep(*ONE_CELL, "replicates=2", "rules=none,paper") == 1
    lost, spared = results(out).failure.values.ravel()
    assert lost.count("ZeroDivisionError") == 2 and "AttributeError" not in lost and not spared


def test_an_instance_that_kills_the_dask_worker_spares_its_batch(processes, out):
    processes.set_faults({2: "kill_worker"})
    driver = processes.start(
        *("pipeline", "sweep", *QUICK, "replicates=6", f"out={out}"),
        *("cluster.workers=1", "cluster.dashboard=false"),
        environment={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"},
    )
    assert driver.wait() == 1, driver.output()
    assert "worker died" in driver.output() and "Traceback" not in driver.output()
    states = results(out).reduce_status.values.ravel().tolist()
    assert states == ["done", "done", "failed", "done", "done", "done"]
