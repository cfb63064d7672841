"""A sweep on three hosts, each in a network namespace that the test makes and removes."""

import os
import subprocess
import uuid
from contextlib import ExitStack

import pytest
import xarray as xr

from tests.support.processes import temporary_tls, wait_until
from tests.support.sweeps import journalled, results

LAB = """
import pathlib, time
from iqp_core import Problem

def crates(rng, n):
    pathlib.Path("worked").touch()
    time.sleep(0.1 * pathlib.Path("slow").exists())
    return Problem(None, rng.integers(-9, 5, n), [rng.integers(1, 9, n)], [20], upper=2)

def costly(problem):
    return [j for j in range(problem.n) if problem.c[j] >= 0]
"""
SWEEP = ("pipeline", "sweep", "family=lab.crates", "n=9", "replicates=60", "rules=none,lab.costly")
# The least that Dask allows. Its own limits are 30 s.
TIMEOUTS = {
    f"DASK_DISTRIBUTED__COMM__TIMEOUTS__{name}": os.environ.get("IQP_TEST_TIMEOUT", "11s")
    for name in ("TCP", "CONNECT")
}


def ip(command):
    subprocess.run(["ip", *command.split()], check=True, capture_output=True)


@pytest.fixture
def network():
    """The namespaces of a login node, at 10.0.0.1, and of three hosts on its bridge."""
    login, *hosts = names = [f"iqp-{uuid.uuid4().hex[:8]}" for _ in range(4)]
    with ExitStack() as stack:
        for name in names:
            try:
                ip(f"netns add {name}")
            except (OSError, subprocess.CalledProcessError):
                pytest.skip("needs iproute2, and the right to make network namespaces")
            stack.callback(ip, f"netns delete {name}")
            ip(f"-n {name} link set lo up")
        ip(f"-n {login} link add name switch up type bridge")
        ip(f"-n {login} address add 10.0.0.1/24 dev switch")
        for k, host in enumerate(hosts):
            ip(f"-n {login} link add port{k} type veth peer name node{k} netns {host}")
            ip(f"-n {login} link set port{k} master switch up")
            ip(f"-n {host} address add 10.0.0.{k + 2}/24 dev node{k}")
            ip(f"-n {host} link set node{k} up")
        yield login, hosts


def test_a_cut_link_and_a_killed_host_change_nothing(network, processes, tmp_path):
    (login, hosts), home, address = network, tmp_path / "driver", "tls://10.0.0.1:8786"
    home.mkdir()
    (home / "lab.py").write_text(LAB)
    tls = temporary_tls(tmp_path / "certificates")
    options = [f"--{name.replace('_', '-')}={path}" for name, path in tls.items()]
    options += ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]

    def start(namespace, folder, *words):
        # Only the driver can see its folder.
        hide = "true" if folder == home else 'mount -t tmpfs none "$0"'
        prefix = ("ip", "netns", "exec", namespace, "sh", "-c", f'{hide} && exec "$@"', home)
        return processes.start(*words, prefix=prefix, cwd=folder, environment=TIMEOUTS)

    start(login, tmp_path, "dask", "scheduler", "--host", address, *options)
    folders, workers = [tmp_path / host for host in hosts], []
    for host, folder in zip(hosts, folders, strict=True):
        folder.mkdir()
        (folder / "slow").touch()
        words = ("dask", "worker", address, "--no-nanny", "--nthreads=1", *options)
        workers.append(start(host, folder, *words))
    wait_until(lambda: all("Registered to" in worker.output() for worker in workers), seconds=60)
    place = ["cluster=address", f"cluster.address={address}", "out=remote"]
    driver = start(login, home, *SWEEP, *place, *(f"cluster.{k}={v}" for k, v in tls.items()))

    wait_until(lambda: all((f / "worked").exists() for f in folders) or driver.poll() is not None)
    assert len(journalled(home / "remote")) < 60
    # The second host loses its link first, so that nobody is told of its end.
    ip(f"-n {login} link set port0 down")
    ip(f"-n {login} link set port1 down")
    for process in processes.living(workers[1]):
        process.kill()
    (folders[2] / "slow").unlink()

    local = start(login, home, *SWEEP, "cluster.workers=1", "out=local")
    assert driver.wait(timeout=400) == 0, driver.output()
    assert local.wait(timeout=120) == 0, local.output()
    remote, expected = (results(home / name) for name in ("remote", "local"))
    timings = [name for name in remote.data_vars if "seconds" in name or "trace" in name]
    xr.testing.assert_equal(remote.drop_vars(timings), expected.drop_vars(timings))
    assert (remote.status == "optimal").all() and remote.dominated_rate.max() > 0
