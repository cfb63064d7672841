"""Measure `rules=full`: on classes of model files, on the headline grid, and ahead of SCIP."""

import argparse
import itertools
import re
import secrets
import statistics
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.solvers_cases import listed
from iqp_core import Certificate, Problem, generate, reduce, solve, verify, warm_up

GRID = (("general", "separable"), (10, 50, 100, 500), (2, 5, 10), (0, 1))


def main(argv: list[str]) -> int:
    parts = {"classes": _classes, "grid": _grid, "speedup": _speedup}
    parser = argparse.ArgumentParser(prog="benchmark.py full", description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--index", type=Path, help="a TSV with the columns file and format")
    parser.add_argument("--only", default="", help="a pattern for files, or for cells such as n=50")
    parser.add_argument("--rules", default="probing,full", help="the rule sets to compare")
    parser.add_argument("--verify", action="store_true", help="also time checking full's proofs")
    parser.add_argument("--replicates", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=20, help="seconds per SCIP solve")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="default: fresh")
    options = parser.parse_args(argv)
    if options.part != "grid" and not (options.index and options.index.is_file()):
        parser.error("this part needs --index, whose files lie in a folder for each class")
    warm_up("full")
    return parts[options.part](options)


def _measure(problem: Problem, rules: str, verifies: bool) -> tuple[dict[int, int], float, str]:
    started = time.process_time()
    reduction = reduce(problem, rules)
    seconds, note = time.process_time() - started, ""
    if verifies and rules == "full":
        text, started = reduction.certificate.to_json(), time.process_time()
        verify(problem, Certificate.from_json(text))
        note = f", {len(text) / 1e6:.1f} MB verified in {time.process_time() - started:.1f} s"
    return {j: reduction.fixed[j] for j in reduction.removed.tolist()}, seconds, note


def _classes(options: argparse.Namespace) -> int:
    results = defaultdict(list)
    for (file, problem), rules in itertools.product(
        listed(options.index, options.only), options.rules.split(",")
    ):
        fixed, seconds, note = _measure(problem, rules, options.verify)
        results[str(Path(file).parent), rules].append((100 * len(fixed) / problem.n, seconds))
        print(f"{file}, {rules}: {len(fixed) / problem.n:.1%} in {seconds:.2f} s{note}", flush=True)
    for (folder, rules), rows in results.items():
        rate, seconds = map(statistics.mean, zip(*rows, strict=True))
        print(
            f"{folder} ({len(rows)} models), {rules}: {rate:.1f}% fixed in {seconds:.2f} s; "
            f"all variables in {sum(row[0] == 100 for row in rows)}"
        )
    return 0


def _grid(options: argparse.Namespace) -> int:
    print(
        f"Seed {options.seed}: % of the ceiling, and mean CPU time, of {options.replicates} a cell"
    )
    results = defaultdict(list)
    for family, n, m, correlation in itertools.product(*GRID):
        if not re.search(options.only, cell := f"{family} n={n} m={m} correlation={correlation}"):
            continue
        problems = [
            generate(family, n, m, correlation=correlation, seed=options.seed, replicate=replicate)
            for replicate in range(options.replicates)
        ]
        optima = [np.asarray(solve(problem, "none").x) for problem in problems]
        for rules in options.rules.split(","):
            runs = [_measure(problem, rules, options.verify) for problem in problems]
            zeros = [list(fixed.values()).count(0) for fixed, _, _ in runs]
            ceilings = [max(1, k, int((x == 0).sum())) for k, x in zip(zeros, optima, strict=True)]
            share = statistics.mean(100 * k / most for k, most in zip(zeros, ceilings, strict=True))
            seconds = statistics.mean(run[1] for run in runs)
            whole = statistics.mean(len(run[0]) == n for run in runs)
            results[rules].append((share, seconds, whole))
            print(f"{cell}, {rules}: {share:.0f}% in {seconds:.2f} s{runs[0][2]}", flush=True)
    for rules, rows in results.items():
        shares, seconds_each, wholes = zip(*rows, strict=True)
        print(
            f"{rules}: {statistics.mean(shares):.1f}% over {len(rows)} cells, the lowest "
            f"{min(shares):.0f}%, {sum(s < 50 for s in shares)} under 50%; "
            f"all variables in {statistics.mean(wholes):.0%} of the instances; "
            f"{sum(seconds_each):.1f} s for one instance of each"
        )
    return 0


def _speedup(options: argparse.Namespace) -> int:
    warm_up("full", "scip")
    ratios, differing = [], 0
    for file, problem in listed(options.index, options.only):
        alone, after = (solve(problem, r, "scip", options.time_limit) for r in ("none", "full"))
        ratios.append(alone.seconds / after.seconds)
        differing += (
            alone.status == after.status == "optimal" and alone.objective != after.objective
        )
        times = (f"{solution.seconds:.2f} s ({solution.status})" for solution in (alone, after))
        print(f"{file}: {', then '.join(times)}", flush=True)
    print(
        f"Geometric mean: {statistics.geometric_mean(ratios):.1f} times faster; {differing} differ"
    )
    return int(differing > 0)
