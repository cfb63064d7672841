"""cluster=address, against real `dask scheduler` and `dask worker` processes on loopback."""

import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client

from pipeline.__main__ import main
from tests.support.processes import DaskCluster, temporary_tls, wait_until
from tests.support.sweeps import ONE_CELL, assert_right, journalled, results

GRID = (*ONE_CELL, "rules=none,paper", "hang_limit=500", "cluster=address")


def keys(tls):
    return [f"cluster.{name}={path}" for name, path in tls.items()]


@pytest.mark.usefixtures("without_report")
@pytest.mark.any_python
def test_workers_come_and_go_over_tls(tmp_path, out, capsys):
    tls = temporary_tls(tmp_path / "ours")
    without_package = {"IQP_TEST_VERSION": "missing"}
    with ThreadPoolExecutor() as threads, DaskCluster(tmp_path, tls, without_package) as cluster:
        first = cluster.add_worker()
        words = ["sweep", *GRID, "replicates=40", f"cluster.scheduler_file={cluster.file}"]
        words.append(f"out={out}")
        for wrong in ([], keys(temporary_tls(tmp_path / "strangers"))):
            assert main([*words, *wrong, "cluster.timeout=1"]) == 2
            assert "Cannot reach a scheduler at tls://" in capsys.readouterr().err

        cluster.set_faults({"*": "slow", 15: "hang"})
        running = threads.submit(main, [*words, *keys(tls)])
        wait_until(lambda: any(g["replicate"] == 15 for g in cluster.generated()))
        cluster.add_worker(environment={"IQP_TEST_VERSION": "9.9"})
        wait_until(lambda: "it has iqp-sweep 9.9" in capsys.readouterr().err)
        cluster.set_faults({})
        cluster.add_worker()
        assert not running.done()
        first.kill()

        assert running.result(timeout=120) == 0
        assert assert_right(results(out)) == 40
        assert cluster.scheduler.poll() is None
        wait_until(lambda: not cluster.living(first), seconds=10)


def test_a_worker_without_the_package_is_found_before_work_starts(tmp_path, out, capsys):
    with DaskCluster(tmp_path) as cluster:
        cluster.add_worker(environment={"IQP_TEST_VERSION": "missing"})
        assert main(["sweep", *GRID, f"cluster.address={cluster.address}", f"out={out}"]) == 2
        assert "has no usable iqp-sweep" in capsys.readouterr().err
        assert journalled(out) == {}


def test_an_unreachable_scheduler_is_a_clear_error(out, capsys):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        words = ["sweep", *GRID, "cluster.timeout=0.5", f"out={out}"]
        assert main([*words, f"cluster.address={address}"]) == 2
    assert f"Cannot reach a scheduler at {address}" in capsys.readouterr().err
    assert main([*words, f"cluster.scheduler_file={out}/none.json"]) == 2
    assert "No such file" in capsys.readouterr().err


def test_losing_the_scheduler_stops_the_sweep_with_its_results_published(tmp_path, out, capsys):
    with ThreadPoolExecutor() as threads, DaskCluster(tmp_path) as cluster:
        cluster.add_worker()
        cluster.set_faults({"*": "slow", 14: "hang"})
        words = ["sweep", *GRID, f"cluster.address={cluster.address}", f"out={out}"]
        running = threads.submit(main, words)
        wait_until(lambda: journalled(out) or running.done())
        cluster.scheduler.kill()
        assert running.result(timeout=120) == 1
    assert "Lost the scheduler" in capsys.readouterr().err
    assert assert_right(results(out)) == len(journalled(out))


def test_a_killed_driver_does_not_keep_a_shared_cluster_busy(processes, cluster, sweep, out):
    cluster.set_faults({"*": "hang"})
    words = [*ONE_CELL, "replicates=1", "hang_limit=500"]
    place = ["cluster=address", f"cluster.address={cluster.address}", f"out={out}"]
    driver = processes.start("pipeline", "sweep", *words, *place)
    wait_until(cluster.generated)
    runners = [p for p in cluster.living() if "iqp-runner" in p.cmdline()]
    os.kill(driver.pid, signal.SIGKILL)
    wait_until(lambda: not any(runner.is_running() for runner in runners), seconds=20)
    cluster.set_faults({})
    assert runners and sweep(*words) == 0


def test_two_sweeps_on_one_scheduler_take_turns(processes, cluster, sweep, out, tmp_path):
    cluster.set_faults({"*": "slow"})
    place = ["cluster=address", f"cluster.address={cluster.address}"]
    words = [*ONE_CELL, "rules=none", "solver=none", "replicates=5000", *place]
    folders = [tmp_path / "first", tmp_path / "second"]
    for seed, folder in enumerate(folders):
        processes.start("pipeline", "sweep", *words, f"seed={seed}", f"out={folder}")
        wait_until(lambda folder=folder: len(journalled(folder)) > 20, seconds=60)
        before = len(journalled(folders[0]))
    wait_until(lambda: len(journalled(folders[0])) > before + 10, seconds=30)
    cluster.set_faults({})


@pytest.mark.parametrize("method", ["nthreads", "run", "submit"])
@pytest.mark.usefixtures("without_report")
def test_one_failed_call_does_not_end_a_sweep(cluster, out, monkeypatch, method):
    faults, call = [BrokenPipeError()], getattr(Client, method)

    def failing_once(*arguments, **options):
        if faults:
            raise faults.pop()
        return call(*arguments, **options)

    monkeypatch.setattr(Client, method, failing_once)
    words = ["sweep", *GRID, "replicates=2", f"cluster.address={cluster.address}", f"out={out}"]
    assert main(words) == 0 and not faults


@pytest.mark.skipif("OTHER_PYTHON" not in os.environ, reason="set OTHER_PYTHON to another version")
@pytest.mark.any_python
def test_a_worker_on_another_python_is_refused_and_lives(tmp_path, out, capsys, monkeypatch):
    with DaskCluster(tmp_path) as cluster:
        monkeypatch.setattr("sys.executable", os.environ["OTHER_PYTHON"])
        worker = cluster.add_worker()
        monkeypatch.undo()
        assert main(["sweep", *GRID, f"cluster.address={cluster.address}", f"out={out}"]) == 2
        assert capsys.readouterr().err.count("on Python 3.") == 2 and worker.poll() is None
