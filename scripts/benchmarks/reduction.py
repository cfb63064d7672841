"""Measure the rule sets: what they remove, what that saves, how they scale, and their soundness."""

import argparse
import secrets
import statistics
import time
import tracemalloc
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context

from benchmarks.reduction_soundness import RULES, batches, check_range
from iqp_core import Problem, generate, reduce, run_baseline, solve, warm_up

_FAMILIES = (("general", 0), ("general", 1), ("separable", 0))
_CELLS = [(family, correlation, m) for family, correlation in _FAMILIES for m in (2, 5, 10)]
_RULE_SETS = ("paper", "strong", "probing", "full")


def main(argv: list[str]) -> int:
    parts = {
        "rates": _rates,
        "presolves": _presolves,
        "speedup": _speedup,
        "scaling": _scaling,
        "soundness": _soundness,
    }
    parser = argparse.ArgumentParser(prog="benchmark.py reduction", description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="default: all but soundness")
    parser.add_argument(
        "--replicates", type=int, help="instances per cell, or in all for soundness"
    )
    parser.add_argument("--time-limit", type=float, default=10, help="seconds per SCIP solve")
    parser.add_argument("--workers", type=int, default=2, help="processes for soundness")
    parser.add_argument("--rules", choices=_RULE_SETS, help="for soundness; default: a mixture")
    parser.add_argument("--first", type=int, default=0, help="where to resume a soundness run")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="default: fresh")
    options = parser.parse_args(argv)
    if min(options.workers, 1 if options.replicates is None else options.replicates) < 1:
        parser.error("--replicates and --workers must be at least 1")
    if min(options.seed, options.first) < 0 or not options.time_limit > 0:
        parser.error("--seed and --first must be at least 0, and --time-limit above 0")
    print(f"Seed {options.seed}", flush=True)
    warm_up("full", None)
    chosen = [options.part] if options.part else list(parts)[:-1]
    return max(parts[name](options) for name in chosen)


def _instances(cell: tuple[str, int, int], n: int, count: int, seed: int) -> list[Problem]:
    family, correlation, m = cell
    return [
        generate(family, n, m, correlation=correlation, seed=seed, replicate=replicate)
        for replicate in range(count)
    ]


def _row(cell: tuple[str, int, int] | None, entries: list[str]) -> None:
    label = "{}, correlation {}, m = {}".format(*cell) if cell else ""
    print(f"{label:<34}" + "".join(f"{entry:>24}" for entry in entries), flush=True)


def _rates(options: argparse.Namespace) -> int:
    count = options.replicates or 100
    print(f"\nMean % removed ± standard error (mean CPU time), n = 100, {count} instances a cell")
    _row(None, list(_RULE_SETS))
    for cell in _CELLS:
        problems, entries = _instances(cell, 100, count, options.seed), []
        for rules in _RULE_SETS:
            started = time.process_time()
            removed = [len(reduce(problem, rules).removed) for problem in problems]
            milliseconds = 1000 * (time.process_time() - started) / count
            error = statistics.stdev(removed) / count**0.5 if count > 1 else float("nan")
            entries.append(f"{statistics.mean(removed):.1f} ± {error:.1f} ({milliseconds:.0f} ms)")
        _row(cell, entries)
    return 0


def _presolves(options: argparse.Namespace) -> int:
    count = options.replicates or 5
    print(f"\nMean % removed beside the solvers' presolves, n = 50, {count} instances a cell")
    peers = ["scip_presolve", *["gurobi_presolve"] * bool(find_spec("gurobipy"))]
    _row(None, [*peers, *_RULE_SETS])
    for cell in _CELLS:
        problems = _instances(cell, 50, count, options.seed)
        columns = [[len(run_baseline(p, peer).removed) for p in problems] for peer in peers]
        columns += [[len(reduce(p, rules).removed) for p in problems] for rules in _RULE_SETS]
        _row(cell, [f"{2 * statistics.mean(column):.1f}" for column in columns])
    return 0


def _speedup(options: argparse.Namespace) -> int:
    count, limit = options.replicates or 4, options.time_limit
    print(f"\nSCIP alone and after `strong`: general, correlation 1, m = 2, {limit:g} s limit")
    warm_up("strong", "scip")
    ratios, differing = [], 0
    for n in (50, 100):
        for problem in _instances(("general", 1, 2), n, count, options.seed):
            alone, after = (solve(problem, rules, "scip", limit) for rules in ("none", "strong"))
            ratios.append(alone.seconds / after.seconds)
            differs = (
                alone.status == after.status == "optimal" and alone.objective != after.objective
            )
            differing += differs
            print(
                f"n = {n}: {alone.seconds:.2f} s ({alone.status}), then {after.seconds:.3f} s "
                f"({after.status}){', AND THE OPTIMA DIFFER' * differs}",
                flush=True,
            )
    print(f"Geometric mean: {statistics.geometric_mean(ratios):.0f} times faster")
    return int(differing > 0)


def _scaling(options: argparse.Namespace) -> int:
    count = options.replicates or 1
    print("\n`strong` from n = 500 to 5,000: CPU time, and peak memory in copies of Q, with Q")
    _row(None, ["n = 500", "n = 5,000", "ratio", "memory"])
    for cell in (("general", 0, 5), ("general", 1, 2), ("general", 1, 5), ("separable", 0, 5)):
        small = statistics.mean(map(_seconds, _instances(cell, 500, 5 * count, options.seed)))
        times, copies = [], 0.0
        for replicate in range(count):
            [problem] = _instances(cell, 5_000, 1, options.seed + replicate)
            # Tracing sees NumPy's and Numba's allocations, and can only add to the time.
            tracemalloc.start()
            times.append(_seconds(problem))
            copies = max(copies, 1 + tracemalloc.get_traced_memory()[1] / problem.Q.nbytes)
            tracemalloc.stop()
        large = statistics.mean(times)
        _row(cell, [f"{small:.3f} s", f"{large:.1f} s", f"{large / small:.0f}", f"{copies:.2f}"])
    return 0


def _seconds(problem: Problem) -> float:
    started = time.process_time()
    reduce(problem, "strong")
    return time.process_time() - started


def _soundness(options: argparse.Namespace) -> int:
    count = options.replicates or 1_000_000
    print(f"\n{count:,} small problems against enumeration, with every 9th certificate verified")
    totals: Counter[str] = Counter()
    sets = (options.rules,) if options.rules else RULES
    check, failed = partial(check_range, options.seed, verify_every=9, sets=sets), 0
    pool = ProcessPoolExecutor(options.workers, get_context("spawn"))
    try:
        for counts, failures in pool.map(check, *zip(*batches(options.first, count), strict=True)):
            totals += counts
            failed += len(failures)
            print(
                *failures, f"{totals['problems']:,} checked, {failed} failed", sep="\n", flush=True
            )
    finally:
        pool.shutdown(cancel_futures=True)
    for name, total in sorted(totals.items(), key=lambda item: item[0].split()[::-1]):
        print(f"{total:>12,} {name}")
    return int(failed > 0)
