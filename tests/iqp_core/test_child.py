from iqp_core.child import Child, report


def test_news_that_nobody_asked_for_is_dropped(capfd):
    """SCIP reports a last bound while its model is freed, and stdout may be a JSON document."""
    child = Child("iqp-test")
    try:
        assert child.call(report, "late news") is None
    finally:
        child.close()
    assert capfd.readouterr().out == ""
