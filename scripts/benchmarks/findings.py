"""How often a report's findings claim an effect, in simulated sweeps that have none.

Rates and times come from one distribution in every cell and for every rule set. The exception is
`shapes`, whose rates have one mean and a spread that falls with n, as a share of n variables does.
"""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pipeline.report.findings import findings
from pipeline.schema import with_derived
from pipeline.statistics import summarize

_Draw = Callable[[np.random.Generator, np.ndarray], np.ndarray]
# Each takes the number of variables of every instance.
RATES: dict[str, _Draw] = {
    "bell": lambda random, n: random.beta(8, 8, n.shape),
    "skewed": lambda random, n: random.beta(0.4, 4, n.shape),
    "mostly zero": lambda random, n: (random.random(n.shape) < 0.15) * random.random(n.shape),
    "shapes": lambda random, n: random.binomial(n, 0.05) / n,
}
HEADLINE_GRID: dict[str, list] = {
    "family": ["general", "separable"],
    "n": [10, 50, 100, 500],
    "m": [2, 5, 10],
    "correlation": [0.0, 1.0],
}
_CLAIM = re.compile(r"raised|lowered|both ways|saved time|cost more time|In all it removed")


def null_sweep(rates: str, replicates: int, seed: int, **axes: list) -> xr.Dataset:
    coords: dict[str, Any] = {"family": ["general"], **axes, "replicate": range(replicates)}
    instance = list(coords)
    coords |= {"rules": ["none", "paper", "strong"], "solver": ["auto"]}
    grid = xr.DataArray(1.0, coords, list(coords))
    ones, random = grid.isel(solver=0, drop=True), np.random.default_rng(seed)
    rate = ones.copy(data=RATES[rates](random, (ones * ones.n).values.astype(int)))
    rate = rate * (ones.rules != "none")
    dataset = xr.Dataset(
        {
            "variable_count": (ones * ones.n).isel(rules=0, drop=True),
            "failure": (instance, np.full(ones.shape[:-1], "", dtype=object)),
            "reduce_status": xr.full_like(ones, "done", dtype=object),
            "dominated_rate": rate,
            "remaining": (1 - rate) * ones.n,
            "reduce_seconds": 0 * ones,
            "verified": np.nan * ones,
            "status": xr.full_like(grid, "optimal", dtype=object),
            "solve_seconds": grid.copy(data=random.lognormal(-3, 1, grid.shape)),
            **dict.fromkeys(("objective", "bound", "support", "reused"), 0 * grid),
        }
    )
    return with_derived(dataset)


def claims_any(dataset: xr.Dataset) -> bool:
    return any(map(_CLAIM.search, findings(dataset, summarize(dataset), "auto", 0.95)))


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="benchmark.py findings", description=__doc__)
    parser.add_argument("--sweeps", type=int, default=100, help="of each kind (default: 100)")
    sweeps = parser.parse_args(argv).sweeps
    designs = {"headline grid": (15, HEADLINE_GRID), "two cells": (100, {"n": [10, 500]})}
    worst = 0
    for design, (replicates, axes) in designs.items():
        for rates in RATES:
            nulls = (null_sweep(rates, replicates, seed, **axes) for seed in range(sweeps))
            count = sum(map(claims_any, nulls))
            print(f"{design:<15}{rates:<13}{count} of {sweeps} reports claim an effect", flush=True)
            worst = max(worst, count)
    return int(worst > 0.05 * sweeps)
