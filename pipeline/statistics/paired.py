"""Comparisons between rule sets on the same instances."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from iqp_core import RULE_SETS, InputError
from pipeline.statistics.grouping import Grouping, Pool, pooled_axes, ready_to_pool
from pipeline.statistics.intervals import check_interval, t_margin
from pipeline.statistics.rows import find_label, rate_variable, rows_of
from pipeline.statistics.sign_flips import sign_flip_p_value
from pipeline.variants import without

# Keeps the logarithm finite when a solve is quicker than the clock can tell.
SHORTEST_SECONDS = 1e-6


def gains(
    dataset: xr.Dataset,
    baseline: str | None = None,
    *,
    pool: Pool = (),
    method: str = "auto",
    level: float = 0.95,
    rate: str = "dominated",
) -> pd.DataFrame:
    """The `rate` ("dominated", "fixed" or "removed") that each rule set gains over `baseline`.

    By default that is our rule set before it. A chain is compared with its own beginning, and a
    user's rule with the strongest of ours.
    """
    dataset = ready_to_pool(dataset, pool)
    names = dataset.rules.values.tolist()
    baseline = baseline and _baseline_label(dataset, baseline)
    if baseline is None:
        baselines = {name: _usual_baseline(name, names[:i]) for i, name in enumerate(names) if i}
    else:
        baselines = dict.fromkeys(_rivals(dataset, baseline), baseline)
    rates = dataset[rate_variable(rate)]
    theirs = rates.sel(rules=list(baselines.values())).drop_vars("rules")
    gain = rates.sel(rules=list(baselines)) - theirs
    rows = rows_of(gain.notnull(), rate_gain=gain)
    gained = rows.rate_gain
    groups = Grouping.over(dataset, rows, pool, "rules")
    # A rule set that includes its baseline cannot lose, which halves the range of its gain.
    nested = [name for name, base in baselines.items() if _includes(name, base)]
    if baseline not in (None, names[0]) or (gained[rows.rules.isin(nested)] < 0).any():
        nested = []
    least = np.where(rows.rules.isin(nested), 0, -1)
    result = groups.intervals((gained - least) / (1 - least), method, level)
    shown = partial(without, axes=pooled_axes(dataset, pool))
    least = np.where(groups.table.rules.isin([*map(shown, nested)]), 0, -1)
    differences = groups.samples(gained)
    return groups.table.assign(
        baseline=groups.table.rules.map({shown(name): base for name, base in baselines.items()}),
        pairs=differences.count,
        gain_mean=differences.mean,
        gain_low=least + (1 - least) * result.low,
        gain_high=least + (1 - least) * result.high,
        method=result.method,
        level=level,
        better=differences.total(differences.values > 0).astype(np.intp),
        worse=differences.total(differences.values < 0).astype(np.intp),
        p_value=sign_flip_p_value(differences, differences.mean),
        removals_counted=rate,
    )


def _usual_baseline(name: str, earlier: list[str]) -> str:
    beginnings = [other for other in earlier if name.startswith(f"{other}+")]
    return (beginnings or [other for other in earlier if other in RULE_SETS] or earlier)[-1]


def _includes(name: str, baseline: str) -> bool:
    return baseline == "none" or {name, baseline} <= {*RULE_SETS} or name.startswith(f"{baseline}+")


def speedups(
    dataset: xr.Dataset, baseline: str = "none", *, pool: Pool = (), level: float = 0.95
) -> pd.DataFrame:
    """The geometric mean of (time with `baseline`) / (time to reduce and solve), per solver.

    A time-out enters at the time it was stopped, and `reading` says which way that errs. Pairs in
    which both solves timed out say nothing and are only counted. In a `reused` pair one solve
    served both sides, so its ratio shows only the cost of reducing; the `timed_` columns leave
    those pairs out.
    """
    dataset = ready_to_pool(dataset, pool)
    check_interval("t", level)
    baseline = _baseline_label(dataset, baseline)
    rows = timing_pairs(dataset, baseline)
    groups = Grouping.over(dataset, rows, pool, "rules", "solver")
    both = rows.baseline_timed_out & rows.timed_out
    log_ratio = np.log(rows.baseline_seconds / rows.total_seconds).where(~both)

    def geometric_mean(name: str, logarithms: pd.Series) -> dict[str, np.ndarray]:
        samples = groups.samples(logarithms)
        margin = t_margin(samples, level)
        with np.errstate(over="ignore"):
            return {
                f"{name}_mean": np.exp(samples.mean),
                f"{name}_low": np.exp(samples.mean - margin),
                f"{name}_high": np.exp(samples.mean + margin),
            }

    differences = groups.samples(log_ratio)
    pairs = differences.count
    understated = groups.instances(rows.baseline_timed_out & ~both)
    overstated = groups.instances(rows.timed_out & ~both)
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
        both_timeouts=groups.instances(both),
        reused=groups.instances(rows.reused & ~both),
        timed_pairs=groups.instances(~rows.reused & ~both),
        **geometric_mean("timed_speedup", log_ratio.where(~rows.reused)),
        p_value=sign_flip_p_value(differences, differences.mean),
    )


def timing_pairs(dataset: xr.Dataset, baseline: str = "none") -> pd.DataFrame:
    """A row per instance, rule set and solver for which both solves ended."""
    sides = dataset[["status", "solve_seconds", "reduce_seconds", "reused"]]
    ours = sides.sel(rules=_rivals(dataset, baseline))
    theirs = sides.sel(rules=baseline, drop=True)

    def ended(side: xr.Dataset) -> xr.DataArray:
        return side.solve_seconds.notnull() & ~side.status.isin(
            ["pending", "failed", "unproved", "heuristic"]
        )

    def seconds(side: xr.Dataset, reduces: bool) -> xr.DataArray:
        total = side.solve_seconds + side.reduce_seconds if reduces else side.solve_seconds
        return total.clip(min=SHORTEST_SECONDS)

    copied = (ours.reused == 1) | (theirs.reused == 1)
    return rows_of(
        ended(ours) & ended(theirs),
        total_seconds=seconds(ours, True),
        baseline_seconds=seconds(theirs, baseline != "none"),
        timed_out=ours.status == "time_limit",
        baseline_timed_out=theirs.status == "time_limit",
        # A solve copied from a third rule set is still a timing apart from the baseline's.
        reused=copied & (ours.solve_seconds == theirs.solve_seconds),
    )


def _rivals(dataset: xr.Dataset, baseline: str) -> list[str]:
    return [name for name in dataset.rules.values.tolist() if name != baseline]


def _baseline_label(dataset: xr.Dataset, baseline: str) -> str:
    names = dataset.rules.values.tolist()
    if (label := find_label(baseline, names)) is None:
        raise InputError(
            f"The sweep has no results for rules={baseline}, so there is nothing to compare with. "
            f"Add it to the sweep, or choose a baseline from: {', '.join(names)}."
        )
    return label
