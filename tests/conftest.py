import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pipeline.__main__ import main
from tests.support.processes import DaskCluster, Processes

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")
gc.set_threshold(20_000)
# A background job starts with SIGINT ignored, and would pass that on to the processes under test.
signal.signal(signal.SIGINT, signal.default_int_handler)

_QUICK = (
    "iqp_core/formats/",
    "iqp_core/test_certificate",
    "iqp_core/test_problem",
    "iqp_core/test_reduction",
    "iqp_core/test_solving",
    "iqp_core/test_verifier",
    "pipeline/statistics/test_summary",
    "pipeline/storage/",
    "pipeline/execution/test_steps",
    "test_names",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(_QUICK):
            item.add_marker(pytest.mark.quick)


@pytest.fixture
def instances():
    """The folder of reference instances named by IQP_INSTANCES, with generated/ and public/."""
    folder = os.environ.get("IQP_INSTANCES")
    if not folder:
        pytest.skip("IQP_INSTANCES is not set")
    return Path(folder)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture(scope="session")
def _shared_cluster(tmp_path_factory):
    with DaskCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_worker("--nthreads", 1, "--nworkers", 1)
        yield cluster


@pytest.fixture
def cluster(_shared_cluster, monkeypatch):
    """A running scheduler and worker that the tests share, since starting them takes seconds."""
    # Interim datasets take longer than a small sweep. Drivers in processes of their own make them.
    monkeypatch.setattr("pipeline.storage.republishing.Publisher.keep_up", lambda *_, **__: None)
    _shared_cluster.set_faults({})
    _shared_cluster.generated()
    return _shared_cluster


@pytest.fixture
def without_report(monkeypatch):
    """Drawing figures takes longer than a small sweep, and has tests of its own."""
    monkeypatch.setattr("pipeline.commands.closing.summarize_sweep", lambda out: True)


@pytest.fixture
def sweep(cluster, out, without_report):
    """Run `sweep` in this process on the shared cluster, and return its exit code."""
    place = [f"out={out}", "cluster=address", f"cluster.address={cluster.address}"]
    return lambda *words: main(["sweep", *place, *words])
