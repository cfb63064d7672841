"""What dimod's composites give one simulated annealer on maximum cuts, in the same total time."""

import argparse
import statistics
import time
from pathlib import Path
from typing import Any

import dimod
import numpy as np
from dwave.preprocessing import FixVariablesComposite
from dwave.samplers import SimulatedAnnealingSampler

from benchmarks.solvers_cases import listed
from iqp_core import Problem, warm_up
from iqp_core.bridges.dimod import PresolveComposite
from iqp_core.matrices import triangle

_FEWEST_SWEEPS = 10


class Annealer(dimod.Sampler):
    """Notes how many variables it got, and how long it spent on their sweeps."""

    variables, seconds = 0, 0.0
    parameters: dict[str, Any] = {}  # noqa: RUF012
    properties = parameters

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        samples = SimulatedAnnealingSampler().sample(bqm, **parameters)
        self.variables = bqm.num_variables
        self.seconds = samples.info.get("timing", {}).get("sampling_ns", 0) / 1e9
        return samples


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="benchmark.py annealing", description=__doc__)
    parser.add_argument("--index", type=Path, required=True, help="files of maximum cuts")
    parser.add_argument("--only", default="", help="a pattern for those files")
    parser.add_argument("--seconds", type=float, default=5, help="for each run, all included")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args(argv)
    warm_up("presolve", None)
    for file, problem in listed(options.index, options.only):
        if len(problem.b_ub) or len(problem.b_eq):
            continue
        bqm = _negated_cut(problem)
        # Roof duality fixes next to nothing while a cut's two sides can be swapped.
        pinned = bqm.copy()
        pinned.fix_variable(int(abs(problem.Q_sparse).sum(axis=1).argmax()), 1)
        for name, wrap, model, keywords in (
            ("annealer alone", lambda child: child, bqm, {}),
            ("FixVariablesComposite", _with_roof_duality, pinned, {"strict": False}),
            ("PresolveComposite", PresolveComposite, bqm, {}),
        ):
            child = Annealer()
            runs = _runs(wrap(child), child, model, keywords, options)
            cuts, seconds = zip(*runs, strict=True)
            print(
                f"{file}, {name}: {child.variables:,} variables; "
                f"cut {statistics.median(cuts):,.15g} ({min(cuts):,.15g} to {max(cuts):,.15g}) "
                f"in {statistics.median(seconds):.1f} s",
                flush=True,
            )
    return 0


def _with_roof_duality(child: Any) -> Any:
    return FixVariablesComposite(child, algorithm="roof_duality")


def _negated_cut(problem: Problem) -> Any:
    i, j, q = triangle(problem.matrices[0])
    return dimod.BQM.from_numpy_vectors(
        np.zeros(problem.n), (i, j, -q / 4), q.sum() / 4, dimod.SPIN
    )


def _runs(
    sampler: Any, child: Annealer, bqm: Any, keywords: dict[str, Any], options: argparse.Namespace
) -> list[tuple[float, float]]:
    """One long anneal for each seed. Two trials, which do not count, find how many sweeps fit."""
    sweeps, runs = _FEWEST_SWEEPS, []
    for seed in range(options.seeds + 2):
        started = time.perf_counter()
        energy = sampler.sample(bqm, num_sweeps=sweeps, seed=seed, **keywords).record.energy.min()
        runs.append((-float(energy), seconds := time.perf_counter() - started))
        if child.variables:
            left = options.seconds - (seconds - child.seconds)
            sweeps = max(int(sweeps * left / child.seconds), _FEWEST_SWEEPS)
    return runs[2:]
