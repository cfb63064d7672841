"""Solves as they are compared: one row for each instance and configuration, under one limit.

A configuration is a rule set and a solver, with their parameters. Solves that differ only in a
seed, or in a pooled parameter, are repeats on one instance, and count as their mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd
import xarray as xr

from iqp_core import InputError
from pipeline.parameter_axes import parameter_axes
from pipeline.schema import PROOFS, heuristic_rule_sets
from pipeline.statistics.grouping import (
    Grouping,
    Pool,
    pooled_axes,
    ready_to_pool,
    with_labels_pooled,
)
from pipeline.statistics.over_time import cut_to, primal_integral, steps_of
from pipeline.statistics.quality import distance, gap, reference, sense
from pipeline.statistics.rows import cell_axes, instance_axes, rows_of
from pipeline.variants import compact

SHIFT_SECONDS, SHIFT_NODES = 0.01, 100


def seed_axes(dataset: xr.Dataset) -> list[str]:
    return [axis for axis in parameter_axes(dataset) if "seed" in axis.rpartition(".")[2].lower()]


@dataclass(frozen=True)
class Runs:
    """`pooled` has axes of cells, and `repeated` parameters. `limit` may be infinite."""

    dataset: xr.Dataset
    pooled: list[str]
    repeated: list[str]
    limit: float
    shift: float

    @classmethod
    def of(cls, dataset: xr.Dataset, pool: Pool = (), shift: float = SHIFT_SECONDS) -> "Runs":
        """All cells are pooled, unless `pool` names some of their axes."""
        if not (isinstance(shift, int | float) and 0 < shift < math.inf):
            raise InputError(f"shift={shift} is not valid: give seconds above 0, such as 1.")
        dataset = ready_to_pool(dataset, ())
        named, parameters = pooled_axes(dataset, pool), parameter_axes(dataset)
        pooled = [axis for axis in named if axis not in parameters] or cell_axes(dataset)
        repeated = sorted({*named, *seed_axes(dataset)} & parameters.keys())
        # Beyond the earliest time-out, not every configuration was watched.
        limits = dataset.time_limit.values
        timed_out = limits[(dataset.status == "time_limit").transpose(*dataset.time_limit.dims)]
        limit = float(
            timed_out.min() if len(timed_out) else np.nanmax(np.append(limits, 0)) or math.inf
        )
        return cls(cut_to(ready_to_pool(dataset, pooled), limit), pooled, repeated, limit, shift)

    @cached_property
    def solves(self) -> pd.DataFrame:
        """A row for each that ended or failed. One that did not finish is charged the limit."""
        dataset, status = self.dataset, self.dataset.status
        best, sign = reference(dataset), sense(dataset)
        is_believed = dataset.keeps_optimum != 0
        rows = rows_of(
            ~status.isin(["not_requested", "pending", "not_applicable"]),
            **{
                k: dataset[k]
                for k in ("reduce_seconds", "solve_seconds", "objective", "bound", "nodes")
            },
            solve_trace=dataset.get("solve_trace", xr.DataArray("").broadcast_like(dataset.rules)),
            is_proved=status.isin(PROOFS) & is_believed,
            is_closed=status.isin([*PROOFS, "gap_limit"]) & is_believed,
            is_timed=(status.isin([*PROOFS, "gap_limit"]) & is_believed) | (status == "heuristic"),
            is_heuristic=dataset.rules.isin(heuristic_rule_sets(dataset)),
            has_failed=status == "failed",
            final_gap=gap(dataset).where(is_believed, 1),
            best_distance=distance(dataset, best, sign),
            best_value=best,
            objective_sense=sign,
        )
        reducing = rows.reduce_seconds.fillna(0)
        seconds = reducing + rows.solve_seconds
        longest = self.limit if self.limit < math.inf else np.nan_to_num(rows.solve_seconds.max())
        rows = rows.assign(
            total_seconds=seconds, charged_seconds=seconds.where(rows.is_timed, reducing + longest)
        )
        return with_labels_pooled(rows, self.repeated)

    @cached_property
    def horizon(self) -> float:
        """Where primal integrals end."""
        return self.limit if self.limit < math.inf else float(self.solves.total_seconds.max())

    @cached_property
    def table(self) -> pd.DataFrame:
        """With the mean over the repeats of each measure, and a number for each instance."""
        rows, axes = self.solves, instance_axes(self.dataset)
        traced = zip(rows.solve_trace, rows.objective, rows.bound, strict=True)
        timing = zip(rows.reduce_seconds, rows.best_value, rows.objective_sense, strict=True)
        integrals = [
            primal_integral(steps_of(*trace), delay, self.horizon, *best) if trace[0] else math.nan
            for trace, (delay, *best) in zip(traced, timing, strict=True)
        ]
        rows = rows.assign(
            log_charged=np.log(rows.charged_seconds + self.shift),
            log_seconds=np.log(rows.total_seconds + self.shift),
            log_nodes=np.log(rows.nodes + SHIFT_NODES),
            primal_integral=np.where(
                rows.has_failed & rows.best_value.notna(), self.horizon, integrals
            ),
            has_point=rows.objective.notna(),
        )
        repeats = rows.drop(columns="solve_trace").groupby(
            [*axes, "rules", "solver"], observed=True, dropna=False
        )
        spread = repeats.log_charged.max() - repeats.log_charged.min()
        table = repeats.mean().assign(repeat_count=repeats.size(), log_spread=spread).reset_index()
        table["instance_number"] = table.groupby(axes, observed=True, dropna=False).ngroup()
        return table.assign(is_winner=_winners(table))

    def groups(self, rows: pd.DataFrame, *more: str) -> Grouping:
        return Grouping.over(self.dataset, rows, self.pooled, "rules", "solver", *more)


def configuration_names(rules: Sequence[str], solvers: Sequence[str]) -> list[str]:
    """Each by what tells it from the others."""
    varies = [len(set(rules)) > 1, len(set(solvers)) > 1 or len(set(rules)) == 1]
    pairs = zip(map(compact, rules), map(compact, solvers), strict=True)
    return [", ".join(compress(pair, varies)) for pair in pairs]


def _winners(table: pd.DataFrame) -> pd.Series:
    """The quickest to close an instance, or if none did, those with the best point."""
    is_open = table.is_closed == 0
    rank = table.log_charged.where(
        ~is_open, (table.objective_sense * table.objective).fillna(np.inf)
    )
    contends = ~is_open | is_open.groupby(table.instance_number).transform("all")
    rank = rank.where(contends & np.isfinite(rank))
    return rank == rank.groupby(table.instance_number).transform("min")
