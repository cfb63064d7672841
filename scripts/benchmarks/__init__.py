"""Measurements of speed, memory and coverage. Each suite is a module with `main(argv)`."""

import argparse
import sys
from importlib import import_module

from iqp_core import InputError

SUITES = {
    "solvers": "the native solver beside SCIP and Gurobi",
    "added_row": "what one more row of any sign costs the solver",
    "reduction": "variables removed, and the time and memory it takes",
    "full": "rules=full on public models and on the headline grid",
    "presolve": "rules=presolve on large sparse models, beside roof duality and full",
    "annealing": "PresolveComposite beside FixVariablesComposite, around one annealer",
    "scale": "the sweep's throughput, memory and parallel speed-up",
    "coverage": "the coverage of the confidence intervals",
    "ratio_coverage": "the same for ratios of times, with time-outs",
    "findings": "how often a report claims an effect where there is none",
    "startup": "the wait on a new machine, before anything is compiled",
}


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="benchmark.py",
        description="Run one suite, or `solvers` if none is named. Each has its own --help.",
        epilog="\n".join(f"  {name:<14} {purpose}" for name, purpose in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("suite", nargs="?", choices=SUITES, default="solvers")
    suite = parser.parse_args(argv[:1]).suite
    try:
        return int(import_module(f"{__name__}.{suite}").main(argv[1:]))
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
