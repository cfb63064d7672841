"""How sweeps scale: with the number of instances, with workers, and at the driver.

Sweeps are timed as whole commands, from the interpreter's start to the finished report.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from typing import NamedTuple

SMALL = ("family=general,separable", "n=10", "m=2", "correlation=0,1", "rules=none,paper")
_SMALL_CELLS = 4
# Most of the time is in a few cells, which come last in the grid.
HEAVY = (
    "family=separable,general",
    "n=50,200,500",
    "m=5,10",
    "correlation=0",
    "time_limit=null",
    "rules=none,paper",
)
_PARTS = ("growth", "workers", "driver")
_DRIVER = """
import json, resource, sys
from pipeline.__main__ import main
code = main(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps(peak if sys.platform == "darwin" else peak * 1024))
sys.exit(code)
"""


class Timing(NamedTuple):
    seconds: float
    driver_bytes: int


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="benchmark.py scale", description=__doc__)
    parser.add_argument("--only", choices=_PARTS, help="run one part")
    parser.add_argument("--instances", type=int, default=100_000, help="in the larger small sweep")
    parser.add_argument("--replicates", type=int, default=130, help="in the solve-heavy sweep")
    parser.add_argument("--rounds", type=int, default=3, help="of one worker, then two")
    options = parser.parse_args(argv)
    if options.instances < 10 * _SMALL_CELLS or min(options.replicates, options.rounds) < 1:
        parser.error(f"give at least {10 * _SMALL_CELLS} instances, 1 replicate and 1 round")
    parts = [options.only] if options.only else _PARTS

    if parts != ["driver"]:
        # The first sweep may compile.
        fixed = min(time_sweep([*SMALL, "replicates=1"], workers=2).seconds for _ in range(2))
        print(f"A sweep of {_SMALL_CELLS} small instances, start to report: {fixed:.1f} s")
    if "growth" in parts:
        _growth(options.instances)
    if "workers" in parts:
        _workers(options.replicates, options.rounds)
    if "driver" in parts:
        from benchmarks.scale_driver import report_capacity

        report_capacity(options.instances)
    return 0


def time_sweep(words: Sequence[str], workers: int) -> Timing:
    with tempfile.TemporaryDirectory() as out:
        place = [f"out={out}", f"cluster.workers={workers}", "cluster.dashboard=false"]
        started = time.perf_counter()
        run = subprocess.run(
            [sys.executable, "-c", _DRIVER, "sweep", *words, *place], capture_output=True, text=True
        )
        seconds = time.perf_counter() - started
    if run.returncode:
        raise RuntimeError(f"The sweep failed:\n{run.stderr}")
    return Timing(seconds, json.loads(run.stdout.splitlines()[-1]))


def _growth(instances: int) -> None:
    print(f"\nGrowth, with two workers: {' '.join(SMALL)}")
    timings = []
    for replicates in (instances // _SMALL_CELLS // 10, instances // _SMALL_CELLS):
        timing = time_sweep([*SMALL, f"replicates={replicates}"], workers=2)
        timings.append(timing)
        print(
            f"  {replicates * _SMALL_CELLS:>9,} instances  {timing.seconds:7.1f} s  "
            f"driver's peak memory {timing.driver_bytes / 1e6:.0f} MB",
            flush=True,
        )
    fewer, more = timings
    print(f"  time grew {more.seconds / fewer.seconds:.2f}-fold (target: at most 11)")
    print(f"  memory grew {more.driver_bytes / fewer.driver_bytes:.2f}-fold (target: at most 2)")


def _workers(replicates: int, rounds: int) -> None:
    words = [*HEAVY, f"replicates={replicates}"]
    print(f"\nWorkers: {' '.join(words)}", flush=True)
    ratios = []
    for _ in range(rounds):
        one, two = (time_sweep(words, workers).seconds for workers in (1, 2))
        print(f"  one worker {one:.1f} s, two workers {two:.1f} s", flush=True)
        ratios.append(one / two)
    print(
        f"  two are a median {statistics.median(ratios):.2f} times as fast, "
        f"from {min(ratios):.2f} to {max(ratios):.2f} (target: at least 1.8)"
    )
