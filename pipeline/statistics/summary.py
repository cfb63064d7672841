"""The main table: a row per cell and rule set."""

import numpy as np
import pandas as pd
import xarray as xr

from iqp_core import RULE_SETS, InputError
from pipeline.statistics.grouping import Grouping, Pool, ready_to_pool
from pipeline.statistics.rows import ceiling_count, rows_of, solvers_used

FINISHED = ("optimal", "time_limit", "infeasible", "unbounded", "unproved", "gap_limit")
_OF_A_REDUCTION = (
    "reduce_status",
    "dominated_rate",
    "fixed_rate",
    "removed_rate",
    "remaining",
    "reduce_seconds",
    "verified",
    "keeps_optimum",
)
_OF_A_SOLVE = ("status", "solve_seconds", "reused")


def summarize(
    dataset: xr.Dataset, *, pool: Pool = (), method: str = "auto", level: float = 0.95
) -> pd.DataFrame:
    """Mean rates with intervals, the share of the ceiling reached, and how solving went.

    Cells that differ only along the axes in `pool` share a row, and count equally in it. With
    several solvers, the columns about solving end in the solver's name.
    """
    dataset = ready_to_pool(dataset, pool)
    is_whole = {*_OF_A_REDUCTION, *_OF_A_SOLVE, "rules", "solver"} <= dataset.variables.keys()
    if not is_whole or "solver" in dataset.dominated_rate.dims:
        raise InputError(
            "summarize needs a sweep's variables with their own axes: select with sel or isel, "
            "without drop=True. To keep instances by their results, filter instance_table(dataset)."
        )
    requested = dataset.reduce_status != "not_requested"
    ceiling = ceiling_count(dataset)
    dominated = (dataset.variable_count * dataset.dominated_rate).round()
    # The optimum found may be sparser than the one a rule set kept, but what is gone is no room.
    reachable = np.minimum(ceiling, dominated + dataset.remaining)
    share = (dominated / reachable.where(reachable > 0)).where(reachable != 0, 1)
    rows = rows_of(
        requested,
        **{name: dataset[name] for name in _OF_A_REDUCTION},
        ceiling_rate=ceiling / dataset.variable_count,
        ceiling_share=share.where(ceiling > 0),
    )
    groups = Grouping.over(dataset, rows, pool, "rules")
    rate = fixed = groups.intervals(rows.dominated_rate, method, level)
    if not rows.fixed_rate.equals(rows.dominated_rate):
        fixed = groups.intervals(rows.fixed_rate, method, level)
    removed = fixed
    if not rows.removed_rate.equals(rows.fixed_rate):
        removed = groups.intervals(rows.removed_rate, method, level)
    table = groups.table.assign(
        replicates=groups.count(rows.dominated_rate.notna()),
        dominated_rate_mean=rate.mean,
        dominated_rate_low=rate.low,
        dominated_rate_high=rate.high,
        method=rate.method,
        level=level,
        pending=groups.count(rows.reduce_status == "pending"),
        failed=groups.count(rows.reduce_status == "failed"),
        verified=groups.count(rows.verified == 1),
        remaining_mean=groups.mean(rows.remaining),
        reduce_seconds_mean=groups.mean(rows.reduce_seconds),
        ceiling_instances=groups.count(rows.ceiling_share.notna()),
        ceiling_rate_mean=groups.mean(rows.ceiling_rate),
        ceiling_share_mean=groups.mean(rows.ceiling_share),
    )
    later = {
        "fixed_rate_mean": fixed.mean,
        "fixed_rate_low": fixed.low,
        "fixed_rate_high": fixed.high,
        "fixed_method": fixed.method,
        "certified": groups.table.rules.isin(RULE_SETS),
        "checked": groups.count(rows.keeps_optimum.notna()),
        "refuted": groups.count(rows.keeps_optimum == 0),
        "removed_rate_mean": removed.mean,
        "removed_rate_low": removed.low,
        "removed_rate_high": removed.high,
        "removed_method": removed.method,
        "removed_whole_share": groups.mean((rows.remaining == 0) + 0 * rows.removed_rate),
    }
    for solver, suffix in solver_suffixes(dataset).items():
        solves = dataset.sel(solver=solver)
        rows = rows_of(requested, **{name: solves[name] for name in _OF_A_SOLVE})
        columns = _solving_columns(groups, rows)
        later[f"solves_gap_limit{suffix}"] = columns.pop("solves_gap_limit")
        table = table.assign(**{name + suffix: column for name, column in columns.items()})
    return table.assign(**later)


def on_rate(summary: pd.DataFrame, rate: str) -> pd.DataFrame:
    """The summary with the "fixed" or "removed" rate in the dominated rate's columns."""
    ends = {f"dominated_rate_{e}": summary[f"{rate}_rate_{e}"] for e in ("mean", "low", "high")}
    return summary.assign(**ends, method=summary[f"{rate}_method"])


def solver_suffixes(dataset: xr.Dataset) -> dict[str, str]:
    """What each solver adds to the names of its columns in the summary."""
    solvers = solvers_used(dataset)
    return {solver: f"_{solver}" if len(solvers) > 1 else "" for solver in solvers}


def removals(dataset: xr.Dataset, *, pool: Pool = ()) -> pd.DataFrame:
    """The mean share of the variables that each rule removed. They sum to the removed rate."""
    dataset = ready_to_pool(dataset, pool)
    done = dataset.dominated_rate.notnull()
    groups = Grouping.over(dataset, rows_of(done), pool, "rules")
    table = groups.table
    for rule in dataset.rule.values:
        share = dataset.removed_by.sel(rule=rule).fillna(0) / dataset.variable_count
        table[str(rule)] = groups.mean(share.transpose(*done.dims).values[done.values])
    return table


def _solving_columns(groups: Grouping, rows: pd.DataFrame) -> dict[str, np.ndarray]:
    finished = rows.status.isin(FINISHED)
    attempted = finished | (rows.status == "failed")
    return {
        "proved_share": groups.mean((rows.status == "optimal").astype(float).where(attempted)),
        **{f"solves_{s}": groups.count(rows.status == s) for s in (*FINISHED, "pending", "failed")},
        "solves_reused": groups.count(finished & (rows.reused == 1)),
        "solve_seconds_mean": groups.mean(rows.solve_seconds.where(finished)),
    }
