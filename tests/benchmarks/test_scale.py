"""The scale benchmark's instruments work. What they measure is not tested."""

import pytest

from benchmarks import scale


def test_the_drivers_capacity_is_reported_for_each_batch_size(capsys):
    assert scale.main(["--only", "driver", "--instances", "400"]) == 0
    assert capsys.readouterr().out.count("results a second") == 3


def test_the_speed_up_is_one_workers_time_over_twos(monkeypatch, capsys):
    times = iter([1, 1, 9, 5, 8, 4, 12, 4])
    monkeypatch.setattr(scale, "time_sweep", lambda words, workers: scale.Timing(next(times), 0))
    assert scale.main(["--only", "workers"]) == 0
    assert "median 2.00 times as fast, from 1.80 to 3.00" in capsys.readouterr().out


def test_a_sweep_that_fails_is_not_timed():
    with pytest.raises(RuntimeError, match="n=0"):
        scale.time_sweep(["n=0"], workers=1)
