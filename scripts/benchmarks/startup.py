"""The first minute on a new machine: commands with an empty kernel cache, beside a full one."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import iqp_core

_MODELS = {
    "4 variables": iqp_core.PAPER_EXAMPLES["4.1"].problem,
    **{f"general, n = {n}": iqp_core.generate("general", n, 3) for n in (10, 20, 30, 40)},
}
# The default rules and solver on next to no work, so that the time is all waiting.
_SWEEP = "sweep family=general n=10 m=2 correlation=0 replicates=2"


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="benchmark.py startup", description=__doc__)
    parser.add_argument("--against", type=Path, help="another checkout, to time its sweep too")
    options = parser.parse_args(argv)
    here = Path(iqp_core.__file__).parents[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wait = _sweep_wait(here, folder / "here")
        if options.against:
            print(f"  that is {wait / _sweep_wait(options.against, folder / 'there'):.2f} of this")
        return _small_models(here, folder, warm=folder / "here")


def _sweep_wait(checkout: Path, cache: Path) -> float:
    """Seconds until a first sweep has a result."""
    command = f"pipeline {_SWEEP} out={cache}-out"
    started = time.perf_counter()
    with _start(checkout, cache, command, subprocess.STDOUT) as sweep:
        assert sweep.stdout
        next(line for line in sweep.stdout if "instances done" in line and "] 0/" not in line)
        seconds = time.perf_counter() - started
        sweep.communicate()
    print(f"A first sweep in {checkout.name} waits {seconds:.1f} s for its results", flush=True)
    return seconds


def _small_models(checkout: Path, folder: Path, warm: Path) -> int:
    print(f"\n{'':18}{'command':9}{'cold s':>7}{'warm s':>8}{'ratio':>7}  answers")
    differences = 0
    for title, problem in _MODELS.items():
        iqp_core.write(problem, folder / "model.lp")
        for verb in ("solve", "reduce --explain"):
            command = f"iqp_core {verb} {folder / 'model.lp'} --json"
            first, answer = _timed(checkout, Path(tempfile.mkdtemp(dir=folder)), command)
            later, expected = min(_timed(checkout, warm, command) for _ in range(2))
            differences += answer != expected
            print(
                f"{title:18}{verb.split()[0]:9}{first:7.2f}{later:8.2f}{first / later:7.2f}  "
                f"{'same' if answer == expected else 'DIFFERENT'}",
                flush=True,
            )
    return int(differences > 0)


def _timed(checkout: Path, cache: Path, command: str) -> tuple[float, dict[str, object]]:
    started = time.perf_counter()
    answer = json.loads(_start(checkout, cache, command, subprocess.DEVNULL).communicate()[0])
    answer.pop("seconds", None)
    return time.perf_counter() - started, answer


def _start(checkout: Path, cache: Path, command: str, errors: int) -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-m", *command.split()],
        cwd=checkout,
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        stdout=subprocess.PIPE,
        stderr=errors,
        text=True,
    )
