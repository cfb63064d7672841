"""The main table: a row per cell and rule set."""

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.statistics.grouping import Grouping, Pool
from pipeline.statistics.rows import ceiling_count, rows_of, solvers_used, with_all_axes

FINISHED = ("optimal", "time_limit", "infeasible", "unbounded")


def summarize(
    dataset: xr.Dataset, *, pool: Pool = (), method: str = "auto", level: float = 0.95
) -> pd.DataFrame:
    """Mean rates with intervals, the share of the ceiling reached, and how solving went.

    Cells that differ only along the axes in `pool` share a row, and count equally in it. With
    several solvers, the columns about solving end in the solver's name.
    """
    dataset = with_all_axes(dataset)
    requested = dataset.reduce_status != "not_requested"
    ceiling = ceiling_count(dataset)
    rows = rows_of(
        requested,
        state=dataset.reduce_status,
        rate=dataset.dominated_rate,
        remaining=dataset.remaining,
        seconds=dataset.reduce_seconds,
        ceiling=ceiling / dataset.variable_count,
        reached=(dataset.variable_count - dataset.remaining) / ceiling.where(ceiling > 0),
        verified=dataset.verified,
    )
    groups = Grouping.over(dataset, rows, pool, "rules")
    rate = groups.intervals(rows.rate, method, level)
    table = groups.table.assign(
        replicates=groups.count(rows.rate.notna()),
        dominated_rate_mean=rate.mean,
        dominated_rate_low=rate.low,
        dominated_rate_high=rate.high,
        method=rate.method,
        level=level,
        pending=groups.count(rows.state == "pending"),
        failed=groups.count(rows.state == "failed"),
        verified=groups.count(rows.verified == 1),
        remaining_mean=groups.mean(rows.remaining),
        reduce_seconds_mean=groups.mean(rows.seconds),
        ceiling_instances=groups.count(rows.reached.notna()),
        ceiling_rate_mean=groups.mean(rows.ceiling),
        ceiling_share_mean=groups.mean(rows.reached),
    )
    for solver, suffix in solver_suffixes(dataset).items():
        solves = dataset.sel(solver=solver)
        rows = rows_of(
            requested, status=solves.status, seconds=solves.solve_seconds, reused=solves.reused
        )
        columns = _solving_columns(groups, rows)
        table = table.assign(**{name + suffix: column for name, column in columns.items()})
    return table


def solver_suffixes(dataset: xr.Dataset) -> dict[str, str]:
    """What each solver adds to the names of its columns in the summary."""
    solvers = solvers_used(dataset)
    return {solver: f"_{solver}" if len(solvers) > 1 else "" for solver in solvers}


def removals(dataset: xr.Dataset, *, pool: Pool = ()) -> pd.DataFrame:
    """The mean share of the variables that each rule removed. The shares sum to the mean rate."""
    dataset = with_all_axes(dataset)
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
        "solve_seconds_mean": groups.mean(rows.seconds.where(finished)),
    }
