"""What a heuristic reduction loses in objective, against the share that it removes."""

import pandas as pd
import xarray as xr

from pipeline.schema import heuristic_rule_sets
from pipeline.statistics.grouping import Grouping, Pool
from pipeline.statistics.quality import distance, reference, sense
from pipeline.statistics.rows import rows_of
from pipeline.statistics.runs import Runs


def losses(
    dataset: xr.Dataset, *, pool: Pool = (), method: str = "auto", level: float = 0.95
) -> pd.DataFrame:
    """A row for each heuristic rule set and solver, pooled as in `solvers`.

    The loss is the distance from the best known value. Only instances count on which that has
    another source than the heuristics themselves.
    """
    runs = Runs.of(dataset, pool)
    dataset, status = runs.dataset, runs.dataset.status
    is_heuristic, best = dataset.rules.isin(heuristic_rule_sets(dataset)), reference(dataset)
    has_source = (dataset.objective.notnull() & ~is_heuristic).any(("rules", "solver"))
    has_source |= dataset.get("best_known", has_source.where(False)).notnull()
    rows = rows_of(
        status.isin(["heuristic", "time_limit", "unproved"]) & has_source & is_heuristic,
        removed_rate=dataset.removed_rate,
        objective_loss=distance(dataset, best, sense(dataset)).clip(min=0),
        objective=dataset.objective,
        is_finished=status == "heuristic",
        is_proved=((status == "optimal") & (dataset.objective == best)).any(("rules", "solver")),
    )
    groups = Grouping.over(dataset, rows, [*runs.pooled, *runs.repeated], "rules", "solver")
    table = groups.table.assign(instances=groups.instances(rows.removed_rate.notna()))
    for name, column in (("removed_rate", rows.removed_rate), ("loss", rows.objective_loss)):
        result = groups.intervals(column, method, level)
        table = table.assign(
            **{f"{name}_{end}": getattr(result, end) for end in ("mean", "low", "high")}
        )
    return table.assign(
        method=result.method,
        level=level,
        is_heuristic=True,
        lossless_share=groups.mean(rows.objective_loss <= 1e-12),
        no_point=groups.count(rows.objective.isna()),
        unfinished=groups.count(~rows.is_finished),
        against_optimum=groups.instances(rows.is_proved),
    )
