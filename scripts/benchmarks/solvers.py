"""Race the solvers on the same instances, by default with one thread and a zero gap."""

import argparse
import re
import secrets
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import iqp_core
from benchmarks.solvers_cases import GROUPS, rows_and_models
from benchmarks.solvers_contenders import HELP, Contender, contender
from benchmarks.solvers_results import Race, draw_profile, print_quality, print_summary

# By group of instances: the contenders and the time limit.
_DEFAULTS = {
    "peers": ("native,scip,gurobi-best", 20.0),
    "equalities": ("native,scip", 20.0),
    "hard": ("native", 60.0),
    "shapes": ("native,scip", 10.0),
    "classes": ("rules=auto,gurobi-best", 60.0),
    "families": ("native,rules=auto", 10.0),
}


def main(argv: list[str]) -> int:
    options = _parse(argv)
    group = "classes" if options.index else "shapes" if options.models else options.group
    default_names, default_limit = _DEFAULTS[group]
    contenders = _prepare((options.solvers or default_names).split(","), options.gap)
    limit = options.time_limit or default_limit
    print(f"Seed {options.seed}, time limit {limit:g} s")

    races = []
    for case, title, problem, known in _instances(options):
        solutions = {
            name: found for name, run in contenders.items() if (found := run(problem, limit))
        }
        races.append(Race(case, problem.maximize, limit, solutions, known))
        results = (f"{name} {_describe(solution)}" for name, solution in solutions.items())
        choice = iqp_core.choose_solver(problem)
        print(f"{title}: {', '.join(results)}; auto picks {choice}", flush=True)
    if not races:
        raise iqp_core.InputError(f"--only {options.only} matches no instance.")
    print_summary(races, list(contenders))
    if all(race.best_known is not None for race in races):
        print_quality(races, list(contenders))
    if len(contenders) > 1:
        path = options.out / f"{'models' if options.models else group}-profile.svg"
        draw_profile(races, list(contenders), path)
        print(f"Performance profile: {path}")
    contradictions = [line for race in races for line in race.contradictions()]
    for line in contradictions:
        print(f"CONTRADICTION in {line}")
    return 1 if contradictions else 0


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmark.py solvers", description=__doc__)
    parser.add_argument("group", nargs="?", choices=_DEFAULTS, default="peers")
    parser.add_argument("--models", nargs="+", type=Path, help="model files, in place of a group")
    parser.add_argument("--index", type=Path, help="or a TSV: file, and format, kind, best_known")
    parser.add_argument("--only", default="", help="a pattern for the cases, or for those files")
    parser.add_argument("--solvers", help=HELP)
    parser.add_argument("--replicates", type=int, default=2, help="instances per case (default 2)")
    parser.add_argument("--time-limit", type=float, help="seconds per solve")
    parser.add_argument("--gap", type=float, default=0.0, help="that counts as closed (default 0)")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="default: fresh")
    parser.add_argument("--out", type=Path, default=Path("outputs/benchmark"))
    options = parser.parse_args(argv)
    if options.replicates < 1:
        parser.error("--replicates must be at least 1")
    if options.index and not options.index.is_file():
        parser.error(f"{options.index} is not a file")
    return options


def _prepare(names: list[str], gap: float) -> dict[str, Contender]:
    """Leaves out a peer that is not installed."""
    ready = {}
    for name in names:
        try:
            ready[name] = contender(name, gap)
        except iqp_core.InputError as error:
            if not name.startswith("gurobi") or len(names) == 1:
                raise
            print(f"Leaving out {name}: {error}")
    return ready


def _instances(
    options: argparse.Namespace,
) -> Iterator[tuple[str, str, "iqp_core.Problem", float | None]]:
    """Each with its case, by which results are summed up, its name and its best known value."""
    if options.models:
        yield from ((path.name, path.name, iqp_core.read(path), None) for path in options.models)
    elif options.index:
        for row, problem in rows_and_models(options.index, options.only):
            known = float(row["best_known"]) if "best_known" in row else None
            yield row.get("kind", str(Path(row["file"]).parent)), row["file"], problem, known
    else:
        for (case, make), index in product(
            GROUPS[options.group].items(), range(options.replicates)
        ):
            if re.search(options.only, case):
                yield case, case, make(options.seed, index), None


def _describe(solution: "iqp_core.Solution") -> str:
    is_open = solution.status == "time_limit"
    return (
        f"{solution.seconds:.4f} s" + f" ({solution.objective}, gap {solution.gap:.1%})" * is_open
    )
