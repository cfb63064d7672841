"""Comparisons between rule sets on the same instances."""

import numpy as np
import pandas as pd
import xarray as xr

from iqp_core import InputError
from pipeline.statistics.grouping import Grouping, Pool
from pipeline.statistics.intervals import check_interval, t_margin
from pipeline.statistics.rows import rows_of, with_all_axes

# Keeps the logarithm finite when a solve is quicker than the clock can tell.
SHORTEST_SECONDS = 1e-6


def gains(
    dataset: xr.Dataset,
    baseline: str | None = None,
    *,
    pool: Pool = (),
    method: str = "auto",
    level: float = 0.95,
) -> pd.DataFrame:
    """The rate each rule set gains over `baseline`; by default, over the rule set before it."""
    dataset = with_all_axes(dataset)
    names = dataset.rules.values.tolist()
    if baseline is None:
        baselines = dict(zip(names[1:], names, strict=False))
    else:
        baselines = dict.fromkeys(_rivals(dataset, baseline), baseline)
    rate = dataset.dominated_rate
    gain = rate.sel(rules=list(baselines)) - rate.sel(rules=list(baselines.values())).drop_vars(
        "rules"
    )
    rows = rows_of(gain.notnull(), gain=gain)
    groups = Grouping.over(dataset, rows, pool, "rules")
    # A rule set includes those before it, so only against a later one can it lose.
    nested = baseline in (None, names[0]) and not (rows.gain < 0).any()
    least, span = (0, 1) if nested else (-1, 2)
    result = groups.intervals((rows.gain - least) / span, method, level)
    return groups.table.assign(
        baseline=groups.table.rules.map(baselines),
        pairs=groups.count(rows.gain.notna()),
        gain_mean=groups.mean(rows.gain),
        gain_low=least + span * result.low,
        gain_high=least + span * result.high,
        method=result.method,
        level=level,
        better=groups.count(rows.gain > 0),
        worse=groups.count(rows.gain < 0),
    )


def speedups(
    dataset: xr.Dataset, baseline: str = "none", *, pool: Pool = (), level: float = 0.95
) -> pd.DataFrame:
    """The geometric mean of (time with `baseline`) / (time to reduce and solve), per solver.

    A time-out enters at the time it was stopped, and `reading` says which way that errs. Pairs in
    which both solves timed out say nothing and are only counted. In a `reused` pair one solve
    served both sides, so its ratio shows only the cost of reducing; the `timed_` columns leave
    those pairs out.
    """
    dataset = with_all_axes(dataset)
    check_interval("t", level)
    rows = timing_pairs(dataset, baseline)
    groups = Grouping.over(dataset, rows, pool, "rules", "solver")
    both = rows.baseline_timed_out & rows.timed_out
    log_ratio = np.log(rows.baseline_seconds / rows.seconds).where(~both)

    def geometric_mean(name: str, logarithms: pd.Series) -> dict[str, np.ndarray]:
        samples = groups.samples(logarithms)
        margin = t_margin(samples, level)
        with np.errstate(over="ignore"):
            return {
                f"{name}_mean": np.exp(samples.mean),
                f"{name}_low": np.exp(samples.mean - margin),
                f"{name}_high": np.exp(samples.mean + margin),
            }

    pairs = groups.count(~both)
    understated = groups.count(rows.baseline_timed_out & ~both)
    overstated = groups.count(rows.timed_out & ~both)
    return groups.table.assign(
        baseline=baseline,
        pairs=pairs,
        **geometric_mean("speedup", log_ratio),
        reading=np.select(
            [pairs == 0, (understated > 0) & (overstated > 0), understated > 0, overstated > 0],
            ["unknown", "capped", "at least", "at most"],
            "measured",
        ),
        method="t on logarithms",
        level=level,
        baseline_timeouts=understated,
        rules_timeouts=overstated,
        both_timeouts=groups.count(both),
        reused=groups.count(rows.reused & ~both),
        timed_pairs=groups.count(~rows.reused & ~both),
        **geometric_mean("timed_speedup", log_ratio.where(~rows.reused)),
    )


def timing_pairs(dataset: xr.Dataset, baseline: str = "none") -> pd.DataFrame:
    """A row per instance, rule set and solver for which both solves ended."""
    sides = dataset[["status", "solve_seconds", "reduce_seconds", "reused"]]
    ours = sides.sel(rules=_rivals(dataset, baseline))
    theirs = sides.sel(rules=baseline, drop=True)

    def ended(side: xr.Dataset) -> xr.DataArray:
        return side.solve_seconds.notnull() & ~side.status.isin(["pending", "failed"])

    def seconds(side: xr.Dataset, reduces: bool) -> xr.DataArray:
        total = side.solve_seconds + side.reduce_seconds if reduces else side.solve_seconds
        return total.clip(min=SHORTEST_SECONDS)

    copied = (ours.reused == 1) | (theirs.reused == 1)
    return rows_of(
        ended(ours) & ended(theirs),
        seconds=seconds(ours, True),
        baseline_seconds=seconds(theirs, baseline != "none"),
        timed_out=ours.status == "time_limit",
        baseline_timed_out=theirs.status == "time_limit",
        # A solve copied from a third rule set is still a timing apart from the baseline's.
        reused=copied & (ours.solve_seconds == theirs.solve_seconds),
    )


def _rivals(dataset: xr.Dataset, baseline: str) -> list[str]:
    names = dataset.rules.values.tolist()
    if baseline not in names:
        raise InputError(
            f"The sweep has no results for rules={baseline}, so there is nothing to compare with. "
            f"Add it to the sweep, or choose a baseline from: {', '.join(names)}."
        )
    return [name for name in names if name != baseline]
