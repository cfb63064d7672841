"""The report's second process is a gain, and never a risk."""

import os
import sys
import time

import psutil
import pytest

from pipeline.report import halving
from pipeline.report.halving import in_halves

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux")


def test_the_second_half_is_done_elsewhere_whatever_its_size():
    results = in_halves({"a": os.getpid}, {"b": os.getpid, "c": lambda: "x" * 10**6})
    assert results["a"] == os.getpid() != results["b"] and len(results["c"]) == 10**6
    assert not psutil.pid_exists(results["b"])


@pytest.mark.parametrize("fault", [lambda: os._exit(1), lambda: time.sleep(600), lambda: 1 / 0])
def test_a_helper_that_dies_hangs_or_raises_is_done_without(fault, monkeypatch):
    monkeypatch.setattr(halving, "_PATIENCE", 0.2)
    ours = os.getpid()
    assert in_halves({}, {"b": lambda: os.getpid() == ours or fault()}) == {"b": True}


def test_an_error_in_the_second_half_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_halves({}, {"b": lambda: 1 / 0})
