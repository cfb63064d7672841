"""Race the solvers on the same fresh instances: no reduction, one thread, zero gap."""

import argparse
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

import iqp_core
from benchmarks.solvers_results import Race, draw_profile, print_summary

# By group of instances: the contenders and the time limit.
_DEFAULTS = {
    "peers": ("native,scip,gurobi", 20.0),
    "equalities": ("native,scip", 20.0),
    "hard": ("native", 60.0),
    "shapes": ("native,scip", 10.0),
}


def main(argv: list[str]) -> int:
    options = _parse(argv)
    default_names, default_limit = _DEFAULTS["shapes" if options.models else options.group]
    names = _prepare((options.solvers or default_names).split(","))
    limit = options.time_limit or default_limit
    print(f"Seed {options.seed}, time limit {limit:g} s")

    races = []
    for case, problem in _instances(options):
        solutions = {name: _solve(problem, name, limit) for name in names}
        races.append(Race(case, problem.maximize, limit, solutions))
        results = (f"{name} {_describe(solution)}" for name, solution in solutions.items())
        choice = iqp_core.choose_solver(problem)
        print(f"{case}: {', '.join(results)}; auto picks {choice}", flush=True)
    print_summary(races, names)
    if len(names) > 1:
        path = options.out / f"{'models' if options.models else options.group}-profile.svg"
        draw_profile(races, names, path)
        print(f"Performance profile: {path}")
    contradictions = [line for race in races for line in race.contradictions()]
    for line in contradictions:
        print(f"CONTRADICTION in {line}")
    return 1 if contradictions else 0


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmark.py solvers", description=__doc__)
    parser.add_argument("group", nargs="?", choices=_DEFAULTS, default="peers")
    parser.add_argument("--models", nargs="+", type=Path, help="model files, in place of a group")
    parser.add_argument("--solvers", help="comma-separated; native:2 means two threads")
    parser.add_argument("--replicates", type=int, default=2, help="instances per case (default 2)")
    parser.add_argument("--time-limit", type=float, help="seconds per solve")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="default: fresh")
    parser.add_argument("--out", type=Path, default=Path("outputs/benchmark"))
    options = parser.parse_args(argv)
    if options.replicates < 1:
        parser.error("--replicates must be at least 1")
    return options


def _prepare(names: list[str]) -> list[str]:
    """Load each contender ahead of the timings, and leave out a peer that is not installed."""
    ready = []
    for name in names:
        started = time.perf_counter()
        try:
            iqp_core.warm_up("none", name.partition(":")[0])
        except iqp_core.InputError as error:
            if name not in iqp_core.SOLVERS or len(names) == 1:
                raise
            print(f"Leaving out {name}: {error}")
            continue
        print(
            f"Loading or compiling {name}, not counted below: {time.perf_counter() - started:.1f} s"
        )
        ready.append(name)
    return ready


def _instances(options: argparse.Namespace) -> Iterator[tuple[str, "iqp_core.Problem"]]:
    from benchmarks.solvers_cases import GROUPS

    if options.models:
        yield from ((path.name, iqp_core.read(path)) for path in options.models)
        return
    for case, make in GROUPS[options.group].items():
        yield from ((case, make(options.seed, index)) for index in range(options.replicates))


def _solve(problem: "iqp_core.Problem", name: str, limit: float) -> "iqp_core.Solution":
    solver, _, threads = name.partition(":")
    return iqp_core.solve(problem, "none", solver, limit, threads=int(threads or 1))


def _describe(solution: "iqp_core.Solution") -> str:
    gap = f" (gap {solution.gap:.1%})" if solution.status == "time_limit" else ""
    return f"{solution.seconds:.4f} s{gap}"
