import shutil

import pytest

from tests.support.processes import ROOT


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    """mylab.py in the current folder, which is not the workers'."""
    monkeypatch.chdir(tmp_path)
    return shutil.copy(ROOT / "tests/support/mylab.py", tmp_path / "mylab.py")


@pytest.fixture
def client(cluster):
    from distributed import Client

    with Client(cluster.address, set_as_default=False) as connected:
        yield connected


@pytest.fixture
def without_report(monkeypatch):
    for module in ("pipeline.commands.closing", "pipeline.api"):
        monkeypatch.setattr(f"{module}.summarize_sweep", lambda *_, **__: True)
