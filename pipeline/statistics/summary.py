"""The main table: a row per cell and rule set."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from iqp_core import RULE_SETS, InputError
from pipeline.schema import heuristic_rule_sets
from pipeline.statistics.grouping import Grouping, Pool, pooled_axes, ready_to_pool
from pipeline.statistics.quality import distance, gap, reference, sense
from pipeline.statistics.rows import ceiling_count, rows_of, solvers_used
from pipeline.variants import compact, without

FINISHED = (
    "optimal",
    "time_limit",
    "infeasible",
    "unbounded",
    "unproved",
    "gap_limit",
    "heuristic",
)
# Columns that came later stand last, so that the others keep their places.
_LATER = (
    "solves_gap_limit",
    "solves_heuristic",
    "objective_mean",
    "gap_mean",
    "distance_mean",
    "nodes_mean",
)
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
        ceiling_share=share.where(
            (ceiling > 0) & ~dataset.rules.isin(heuristic_rule_sets(dataset))
        ),
    )
    groups = Grouping.over(dataset, rows, pool, "rules")
    rate = fixed = groups.intervals(rows.dominated_rate, method, level)
    if not rows.fixed_rate.equals(rows.dominated_rate):
        fixed = groups.intervals(rows.fixed_rate, method, level)
    removed = fixed
    if not rows.removed_rate.equals(rows.fixed_rate):
        removed = groups.intervals(rows.removed_rate, method, level)
    table = groups.table.assign(
        replicates=groups.instances(rows.removed_rate.notna()),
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
        ceiling_instances=groups.instances(rows.ceiling_share.notna()),
        ceiling_rate_mean=groups.mean(rows.ceiling_rate),
        ceiling_share_mean=groups.mean(rows.ceiling_share),
    )
    earlier: dict[str, Any] = {}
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
        "not_applicable": groups.count(rows.reduce_status == "not_applicable"),
        "is_heuristic": groups.count(rows.rules.isin(heuristic_rule_sets(dataset))) > 0,
    }
    del rows, ceiling, dominated, reachable, share
    pooled = pooled_axes(dataset, pool)
    for solver, suffix in solver_suffixes(dataset, pooled).items():
        repeats = [label for label in solvers_used(dataset) if without(label, pooled) == solver]
        for name, column in _solving_columns(groups, dataset, repeats, requested).items():
            (later if name in _LATER else earlier)[name + suffix] = column
    return pd.concat([table, pd.DataFrame(earlier | later)], axis=1)


def on_rate(summary: pd.DataFrame, rate: str) -> pd.DataFrame:
    """The summary with the "fixed" or "removed" rate in the dominated rate's columns."""
    ends = {f"dominated_rate_{e}": summary[f"{rate}_rate_{e}"] for e in ("mean", "low", "high")}
    return summary.assign(**ends, method=summary[f"{rate}_method"])


def solver_suffixes(dataset: xr.Dataset, pooled: Sequence[str] = ()) -> dict[str, str]:
    """What each solver adds to the names of its columns in the summary."""
    solvers = dict.fromkeys(without(label, pooled) for label in solvers_used(dataset))
    return {solver: f"_{compact(solver)}" if len(solvers) > 1 else "" for solver in solvers}


def removals(dataset: xr.Dataset, *, pool: Pool = ()) -> pd.DataFrame:
    """The mean share of the variables that each rule removed. They sum to the removed rate."""
    dataset = ready_to_pool(dataset, pool)
    done = dataset.removed_rate.notnull()
    groups = Grouping.over(dataset, rows_of(done), pool, "rules")
    table = groups.table
    for rule in dataset.rule.values:
        share = dataset.removed_by.sel(rule=rule).fillna(0) / dataset.variable_count
        table[str(rule)] = groups.mean(share.transpose(*done.dims).values[done.values])
    return table


def _solving_columns(
    groups: Grouping, dataset: xr.Dataset, repeats: list[str], requested: xr.DataArray
) -> dict[str, np.ndarray]:
    """Of the solvers `repeats` together. One measure at a time, since a sweep may be huge."""
    solves = dataset if len(repeats) == dataset.sizes["solver"] else dataset.sel(solver=repeats)
    finished = solves.status.isin(FINISHED)

    def by_row(values: xr.DataArray) -> np.ndarray:
        return values.transpose(*requested.dims, "solver").values[requested.values]

    def count(mask: xr.DataArray) -> np.ndarray:
        return groups.total(by_row(mask).sum(axis=1))

    def mean(values: xr.DataArray, counts: xr.DataArray = finished) -> np.ndarray:
        rows = by_row(values.where(counts))
        return groups.mean(rows[:, 0] if len(repeats) == 1 else pd.DataFrame(rows).mean(axis=1))

    columns = {
        "proved_share": mean(solves.status == "optimal", finished | (solves.status == "failed")),
        **{f"solves_{s}": count(solves.status == s) for s in (*FINISHED, "pending", "failed")},
        "solves_reused": count(finished & (solves.reused == 1)),
        "solve_seconds_mean": mean(solves.solve_seconds),
    }
    if {"objective", "bound", "nodes"} <= dataset.variables.keys():
        best, sign = reference(dataset), sense(dataset)
        columns["objective_mean"] = mean(solves.objective)
        columns["gap_mean"] = mean(gap(solves))
        columns["distance_mean"] = mean(distance(solves, best, sign))
        columns["nodes_mean"] = mean(solves.nodes)
    return columns
