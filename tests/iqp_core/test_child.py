import os

from iqp_core.child import Child, report


def test_news_that_nobody_asked_for_is_dropped(capfd):
    """SCIP reports a last bound while its model is freed, and stdout may be a JSON document."""
    child = Child("iqp-test")
    try:
        assert child.call(report, "late news") is False
    finally:
        child.close()
    assert capfd.readouterr().out == ""


def test_a_child_does_not_inherit_the_allocator_limit_of_a_dask_worker(monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    child = Child("iqp-test")
    try:
        assert int(child.call(os.getenv, "MALLOC_TRIM_THRESHOLD_")) > 10**7
    finally:
        child.close()
