"""How often the intervals hold the true mean, by resampling the rates of real instances.

Each cell's population is a large draw of instances, and its mean is taken as the truth.
"""

import argparse
import itertools
import sys
from collections.abc import Sequence

import numpy as np
import pandas as pd

import iqp_core
from pipeline.statistics.intervals import Intervals, row_intervals
from pipeline.statistics.precision import next_counts
from pipeline.statistics.samples import Floats

RULE_SETS = ("paper", "strong")
REPLICATES, MAX_REPLICATES = 15, 1000
# The least coverage of any cell, and of their mean, that the default interval must reach.
LEAST_COVERAGE, MEAN_COVERAGE = 0.90, 0.94
_METHODS = ("textbook t", "auto", "t", "bootstrap", "distribution-free")
_BOOTSTRAP_TRIALS = 200

Cell = tuple[str, int, int, int]
Populations = dict[Cell, Floats]


def draw_populations(sizes: Sequence[int], instances: int) -> Populations:
    """For each cell of the default sweep, a row of rates per instance and a column per rule set."""
    populations = {}
    for cell in itertools.product(("general", "separable"), sizes, (2, 5, 10), (0, 1)):
        family, n, m, correlation = cell
        problems = (
            iqp_core.generate(family, n, m, correlation=correlation, replicate=replicate)
            for replicate in range(instances)
        )
        populations[cell] = np.array(
            [[len(iqp_core.reduce(p, rules).removed) / n for rules in RULE_SETS] for p in problems]
        )
    return populations


def fixed_coverage(population: Floats, method: str, trials: int) -> tuple[float, Floats]:
    """The coverage of `method` on samples of 15 from one column of rates, and each width."""
    samples = np.random.default_rng(0).choice(population, (trials, REPLICATES))
    result = row_intervals(samples, method.removeprefix("textbook "))
    if method == "textbook t":
        flat = result.method != "t"
        result.low[flat] = result.high[flat] = result.mean[flat]
    return float(_covers(result, population.mean()).mean()), result.high - result.low


def sequential_coverage(
    population: Floats, precision: float, trials: int
) -> tuple[Floats, np.ndarray]:
    """Under `precision=`: the coverage for each column, and the count at which each trial ended."""
    random = np.random.default_rng(0)
    rates = random.choice(population, (trials, MAX_REPLICATES))
    counts, growing = np.full(trials, REPLICATES), np.arange(trials)

    def seen(chosen: np.ndarray) -> Floats:
        replicate = np.arange(counts[chosen].max())[:, None]
        return np.where(
            replicate < counts[chosen, None, None], rates[chosen, : len(replicate)], np.nan
        )

    while len(growing):
        wanted = next_counts(seen(growing), counts[growing], precision, MAX_REPLICATES)
        grows = wanted > counts[growing]
        counts[growing] = wanted
        growing = growing[grows]
    samples = seen(np.arange(trials))
    coverage = [
        _covers(row_intervals(samples[:, :, column]), truth).mean()
        for column, truth in enumerate(population.mean(axis=0))
    ]
    return np.array(coverage), counts


def compare_methods(populations: Populations, trials: int) -> bool:
    """Print each method's figures, and return whether the default meets its targets."""
    rows = []
    for cell, population in populations.items():
        for rules, rates in zip(RULE_SETS, population.T, strict=True):
            t_coverage, t_widths = fixed_coverage(rates, "textbook t", trials)
            for method in _METHODS:
                runs = min(trials, _BOOTSTRAP_TRIALS) if method == "bootstrap" else trials
                coverage, widths = fixed_coverage(rates, method, runs)
                valid = t_coverage >= MEAN_COVERAGE and np.ptp(rates) > 0
                rows.append(
                    {
                        "cell": "{} n={} m={} correlation={} {}".format(*cell, rules),
                        "method": method,
                        "varies": np.ptp(rates) > 0,
                        "coverage": coverage,
                        "width": widths.mean(),
                        "over_t": widths.mean() / t_widths[:runs].mean() if valid else np.nan,
                        "no_wider": np.mean(widths <= t_widths[:runs] + 1e-12) if valid else np.nan,
                    }
                )
    table = pd.DataFrame(rows)
    print(f"\n95% intervals from {REPLICATES} replicates, in {len(table) // len(_METHODS)} cells")
    for method, cells in table.groupby("method", sort=False):
        print(f"{method}: {_coverage_figures(cells)}; mean width {cells.width.mean():.3f}")
    default = table[table.method == "auto"]
    print(
        f"In the {default.over_t.count()} cells where textbook t covers {MEAN_COVERAGE:.0%}, auto "
        f"is no wider than t in {default.no_wider.mean():.1%} of samples; its mean width over t's "
        f"is {default.over_t.median():.2f} in the median cell, {default.over_t.max():.2f} at most"
    )
    return _meets_targets(default)


def check_precision(populations: Populations, precision: float, trials: int) -> bool:
    """Print the figures for `precision=`, and return whether its coverage meets the targets."""
    rows, used, needed = [], [], []
    for cell, population in populations.items():
        coverage, counts = sequential_coverage(population, precision, trials)
        used.append(counts.mean())
        needed.append(_fixed_count_needed(population, precision))
        for rules, rates, covered in zip(RULE_SETS, population.T, coverage, strict=True):
            name = "{} n={} m={} correlation={} {}".format(*cell, rules)
            rows.append({"cell": name, "varies": np.ptp(rates) > 0, "coverage": covered})
    table, uniform = pd.DataFrame(rows), max(needed) * len(populations)
    print(f"\nprecision={precision:g}: {_coverage_figures(table)}")
    print(
        f"It uses {sum(used):,.0f} instances on average. The same precision from a uniform count "
        f"takes {max(needed)} replicates, or {uniform:,} instances: "
        f"{1 - sum(used) / uniform:.0%} saved"
    )
    return _meets_targets(table)


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="benchmark.py coverage", description=__doc__)
    parser.add_argument("--n", type=int, nargs="+", default=[10, 50, 100])
    parser.add_argument("--instances", type=int, default=200, help="population of each cell")
    parser.add_argument("--trials", type=int, default=4000, help="samples of 15 from each cell")
    parser.add_argument("--precision", type=float, default=0.02)
    parser.add_argument("--precision-trials", type=int, default=1000)
    options = parser.parse_args(argv)
    if min(*options.n, options.instances, options.trials, options.precision_trials) < 1:
        parser.error("sizes and counts must be at least 1")
    print(f"Reducing {options.instances:,} instances in each cell", file=sys.stderr)
    populations = draw_populations(options.n, options.instances)
    fixed = compare_methods(populations, options.trials)
    sequential = check_precision(populations, options.precision, options.precision_trials)
    return 0 if fixed and sequential else 1


def _covers(result: Intervals, truth: float) -> np.ndarray:
    return (result.low - 1e-12 <= truth) & (truth <= result.high + 1e-12)


def _fixed_count_needed(population: Floats, precision: float) -> int:
    """The least fixed count whose median half-width is within `precision` for every rule set."""
    random = np.random.default_rng(0)
    low, high = REPLICATES, MAX_REPLICATES
    while low < high:
        count = (low + high) // 2
        results = (row_intervals(random.choice(rates, (101, count))) for rates in population.T)
        enough = all(np.median(r.high - r.low) <= 2 * precision for r in results)
        low, high = (low, count) if enough else (count + 1, high)
    return low


def _coverage_figures(cells: pd.DataFrame) -> str:
    worst = cells.loc[cells.coverage.idxmin()]
    return (
        f"mean coverage {cells.coverage.mean():.1%} ({cells.coverage[cells.varies].mean():.1%} in "
        f"the {cells.varies.sum()} whose rate varies), least {worst.coverage:.1%} ({worst.cell})"
    )


def _meets_targets(cells: pd.DataFrame) -> bool:
    return cells.coverage.min() >= LEAST_COVERAGE and cells.coverage.mean() >= MEAN_COVERAGE
