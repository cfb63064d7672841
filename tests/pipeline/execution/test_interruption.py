"""A driver with its own local cluster, killed, interrupted and starved of disk."""

import os
import random
import resource
import signal
import time

import pytest

from pipeline.__main__ import main
from pipeline.execution.interruption import Interruption
from tests.support.processes import wait_until
from tests.support.sweeps import ONE_CELL, assert_right, journalled, results

GRID = (*ONE_CELL, "replicates=60", "rules=none,paper")
LOCAL = ("cluster.workers=1", "cluster.dashboard=false")


def start_slowly(processes, out):
    processes.set_faults({"*": "slow"})
    return processes.start("pipeline", "sweep", *GRID, *LOCAL, f"out={out}")


def test_kills_at_random_moments_lose_nothing(processes, sweep, cluster, out):
    moments = random.Random(0)
    stored = {}
    for _ in range(2):
        driver = start_slowly(processes, out)
        wait_until(lambda known=stored: journalled(out) != known)
        time.sleep(moments.uniform(0, 0.8))
        stored = journalled(out)
        driver.kill()
        driver.wait()
        wait_until(lambda: not processes.living(), seconds=30)
        assert stored.items() <= journalled(out).items()
        if (out / "results.zarr").exists():
            assert_right(results(out))
        stored = journalled(out)

    assert sweep(*GRID) == 0
    assert len(cluster.generated()) == 60 - len(stored) > 0
    assert stored.items() <= journalled(out).items()
    assert assert_right(results(out)) == 60


@pytest.mark.parametrize("send, number", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_a_signal_ends_the_sweep_in_good_order(processes, out, send, number):
    driver = start_slowly(processes, out)
    wait_until(lambda: journalled(out))
    processes.set_faults({"*": "hang"})
    time.sleep(0.3)
    send(driver.pid, number)
    assert driver.wait(timeout=25) == 130
    assert "run the same command" in driver.output() and "Traceback" not in driver.output()
    wait_until(lambda: not processes.living(), seconds=10)
    dataset = results(out)
    assert assert_right(dataset) == len(journalled(out))
    assert (dataset.status == "pending").any()


def test_a_signal_that_lands_in_a_finaliser_is_not_lost():
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with Interruption(), pytest.raises(KeyboardInterrupt):
        Finalised()
        wait_until(lambda: False, seconds=5)


def test_a_running_sweep_shows_progress_and_keeps_a_second_one_out(processes, out, capsys):
    driver = start_slowly(processes, out)
    processes.set_faults({59: "hang"})
    wait_until(lambda: journalled(out))

    assert main(["sweep", *GRID, f"out={out}"]) == 2
    assert f"Another sweep is running in {out} (process {driver.pid}" in capsys.readouterr().err
    assert main(["status", f"out={out}"]) == 0
    assert f"running (process {driver.pid}" in capsys.readouterr().out
    wait_until(lambda: (out / "results.zarr").exists())
    wait_until(lambda: (results(out).status == "optimal").any())
    assert driver.poll() is None and (results(out).status == "pending").any()

    listening = [
        connection.laddr.ip
        for process in processes.living()
        for connection in process.net_connections()
        if connection.status == "LISTEN"
    ]
    assert set(listening) == {"127.0.0.1"}


def test_a_disk_that_fills_up_loses_nothing(processes, sweep, cluster, out):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    grid = (*ONE_CELL, "replicates=400", "rules=none,paper")
    place = ("cluster=address", f"cluster.address={cluster.address}", f"out={out}")
    driver = processes.start("pipeline", "sweep", *grid, *place, preexec_fn=limit_file_size)
    assert driver.wait() == 1
    assert "Cannot write the results" in driver.output() and "Traceback" not in driver.output()
    stored = journalled(out)
    assert 0 < len(stored) < 400 and assert_right(results(out)) == len(stored)

    assert sweep(*grid) == 0
    assert stored.items() <= journalled(out).items()
    assert (results(out).status == "optimal").all()
