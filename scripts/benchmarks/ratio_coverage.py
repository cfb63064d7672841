"""How often the interval of a ratio of times holds the true one, with time-outs.

Each population is a large draw of instances, solved in several ways and then cut to a time limit.
Its own ratio of shifted geometric means is taken as the truth.
"""

import argparse
from itertools import combinations, product

import numpy as np
import pandas as pd

from benchmarks.coverage import LEAST_COVERAGE, MEAN_COVERAGE
from iqp_core import generate, solve, warm_up
from pipeline.statistics.comparison import time_ratio
from pipeline.statistics.grouping import Grouping
from pipeline.statistics.runs import SHIFT_SECONDS
from pipeline.statistics.samples import Floats

_CELLS = (("qkp", 50), ("general", 40), ("mknap", 25), ("separable", 40))
_WAYS = {"none": "native", "strong": "native", "presolve": "scip"}
_LIMIT = 0.4


def coverage(
    times: Floats, limit: float, shift: float, count: int, trials: int
) -> tuple[float, float]:
    """Of the intervals given for two columns of times, and the share of samples that get one."""
    logs = np.log(np.minimum(times, limit) + shift)
    truth = np.divide(*(np.exp(logs.mean(axis=0)) - shift))
    drawn = np.random.default_rng(0).integers(len(times), size=trials * count)
    groups = Grouping(pd.DataFrame({"trial": np.arange(trials).repeat(count)}), ["trial"], [])
    is_closed = (times[drawn] < limit).any(axis=1)
    _, low, high = time_ratio(groups, logs[drawn, 0], logs[drawn, 1], is_closed, shift, 0.95)
    given = ~np.isnan(low)
    return float(((low <= truth) & (truth <= high)).sum() / max(given.sum(), 1)), given.mean()


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="benchmark.py ratio_coverage", description=__doc__)
    parser.add_argument("--instances", type=int, default=100, help="population of each cell")
    parser.add_argument("--trials", type=int, default=4000)
    options = parser.parse_args(argv)
    warm_up("auto")
    rows = []
    for family, n in _CELLS:
        problems = [generate(family, n, replicate=k) for k in range(options.instances)]
        solves = [[solve(p, *way, time_limit=_LIMIT) for way in _WAYS.items()] for p in problems]
        times = np.array([[s.seconds if s.status.is_proof else np.inf for s in r] for r in solves])
        for pair, cut, shift, count in product(
            combinations(range(len(_WAYS)), 2), (0, 0.2, 0.5, 0.8), (SHIFT_SECONDS, 1), (15, 60)
        ):
            # The limit at which this share of the quicker side's solves time out.
            quantile = np.quantile(np.minimum(times[:, pair], _LIMIT), 1 - cut, axis=0).min()
            limit = quantile if cut else _LIMIT
            held, given = coverage(times[:, pair], limit, shift, count, options.trials)
            rows.append({"cut": cut, "shift": shift, "count": count, "held": held, "given": given})
    table = pd.DataFrame(rows)
    table["held"] = table.held.where(table.given >= 0.5)
    print("Coverage of 95% intervals, where at least half of the samples get one")
    summary = table.groupby(["shift", "count", "cut"]).agg(
        {"held": ["mean", "min"], "given": "mean"}
    )
    print(summary.round(3).to_string())
    held = table.held[table["shift"] == SHIFT_SECONDS]
    print(f"At the default shift: mean {held.mean():.1%}, least {held.min():.1%}")
    return 0 if held.mean() >= MEAN_COVERAGE and held.min() >= LEAST_COVERAGE else 1
