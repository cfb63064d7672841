"""The scale benchmark's instruments work. What they measure is not tested."""

from benchmarks import scale
from benchmarks.scale_pool import time_pool


def test_the_drivers_capacity_is_reported_for_each_batch_size(capsys):
    assert scale.main(["--only", "driver", "--instances", "400"]) == 0
    assert capsys.readouterr().out.count("results a second") == 3


def test_the_bare_pool_completes_every_instance():
    assert time_pool([*scale.SMALL, "replicates=2"], processes=1) > 0
