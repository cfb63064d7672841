"""Measure `rules=presolve`: on sparse models, as they grow, and beside `full`."""

import argparse
import itertools
import math
import resource
import secrets
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benchmarks.full import GRID
from benchmarks.solvers_cases import listed
from iqp_core import Certificate, Problem, generate, reduce, run_baseline, solve, verify, warm_up
from iqp_core.reduction import presolve_cheaply


def main(argv: list[str]) -> int:
    parts = {"sparse": _sparse, "growth": _growth, "full": _beside_full}
    parser = argparse.ArgumentParser(prog="benchmark.py presolve", description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--index", type=Path, help="model files; `full` takes the grid without it")
    parser.add_argument("--only", default="", help="a pattern for those files")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="default: fresh")
    options = parser.parse_args(argv)
    if (options.index or options.part == "sparse") and not Path(options.index or "").is_file():
        parser.error("--index must name a TSV with the columns file and format")
    warm_up("auto")
    return parts[options.part](options)


def _timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - started


def _sparse(options: argparse.Namespace) -> int:
    rates = []
    for file, problem in listed(options.index, options.only):
        _, local = _timed(presolve_cheaply, problem, math.inf)
        reduction, seconds = _timed(reduce, problem, "presolve")
        _, checking = _timed(
            verify, problem, Certificate.from_json(reduction.certificate.to_json())
        )
        rate = len(reduction.removed) / problem.n
        line = f"{file}: {rate:.1%} in {seconds:.2f} s ({local:.2f} s without full's rules), "
        line += f"verified in {checking:.1f} s"
        if len(problem.b_ub) or len(problem.b_eq):
            solution = solve(problem, time_limit=10)
            line += f"; solve: gap {solution.gap:.1e} in {solution.seconds:.2f} s"
        else:
            rates.append(rate)
            line += _roof_duality(problem, local, seconds) if find_spec("dwave") else ""
        print(line, flush=True)
    if rates:
        print(f"Mean of the {len(rates)} with no rows: {statistics.mean(rates):.1%}")
    return 0


def _roof_duality(problem: Problem, local: float, whole: float) -> str:
    removed, _, seconds = run_baseline(problem, "roof_duality")
    return (
        f"; roof duality {len(removed) / problem.n:.1%} in {seconds:.2f} s, against which we take "
        f"{local / seconds:.2f} and {whole / seconds:.2f} times"
    )


def _growth(options: argparse.Namespace) -> int:
    times = []
    for n in (10**5, 10**6):
        problem = generate("maxcut", n, degree=3, seed=options.seed)
        times.append(statistics.median(_timed(reduce, problem, "presolve")[1] for _ in range(3)))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"n={n:,}: {times[-1]:.2f} s, and {peak:.2f} GB at the process's peak", flush=True)
    _, checking = _timed(verify, problem, reduce(problem, "presolve").certificate)
    print(f"Ten times the nodes take {times[1] / times[0]:.1f} times as long.")
    print(f"Verifying the larger takes {checking / times[1]:.1f} times as long as reducing it.")
    return 0


def _beside_full(options: argparse.Namespace) -> int:
    cells = itertools.product(*GRID)
    grid = (
        (f"{f}/n={n} m={m} correlation={r}", generate(f, n, m, correlation=r, seed=options.seed))
        for f, n, m, r in cells
    )
    totals: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    differences = []
    for name, problem in listed(options.index, options.only) if options.index else grid:
        (full, theirs), (ours, seconds) = (_timed(reduce, problem, r) for r in ("full", "presolve"))
        differences.append(len(ours.removed) - len(full.removed))
        totals[name.partition("/")[0]][0] += theirs
        totals[name.partition("/")[0]][1] += seconds
        print(
            f"{name}: {differences[-1]:+} variables, {seconds:.3f} s for {theirs:.3f} s", flush=True
        )
    for group, (theirs, seconds) in totals.items():
        print(f"{group}: {seconds / theirs:.2f} times the time of full")
    more, fewer = sum(d > 0 for d in differences), sum(d < 0 for d in differences)
    print(f"Of {len(differences)}, it removes more on {more} and fewer on {fewer}.")
    return int(fewer > 0)
