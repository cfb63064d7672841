"""Configurations side by side: times, nodes, gaps and wins, with paired ratios."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from iqp_core import InputError
from pipeline.parameter_axes import parameter_axes
from pipeline.statistics.effect_sizes import parameter_steps, with_plain_ends
from pipeline.statistics.grouping import Grouping, Pool
from pipeline.statistics.intervals import check_interval, t_margin
from pipeline.statistics.rows import find_label
from pipeline.statistics.runs import SHIFT_NODES, SHIFT_SECONDS, Runs
from pipeline.statistics.samples import Floats

# Time-outs on both sides say nothing of the spread, and t falls short with fewer other pairs.
FEWEST_CLOSED_PAIRS = 6


def solvers(
    dataset: xr.Dataset,
    baseline: str | None = None,
    *,
    pool: Pool = (),
    level: float = 0.95,
    shift: float = SHIFT_SECONDS,
) -> pd.DataFrame:
    """A row for each configuration, over all instances unless `pool` names the axes to pool.

    Times include reducing, and a solve that is not closed counts at the time limit. Ratios are to
    `baseline`, or to the first configuration, on the instances that both ran.
    """
    return solver_table(Runs.of(dataset, pool, shift), baseline, level)


def solver_table(runs: Runs, baseline: str | None, level: float) -> pd.DataFrame:
    check_interval("t", level)
    rows, shift = runs.table, runs.shift
    if rows.empty:
        return rows
    groups = runs.groups(rows)
    names = (rows.rules.astype(str) + ", " + rows.solver.astype(str)).to_numpy()
    known = list(dict.fromkeys(groups.table.rules + ", " + groups.table.solver))
    if (chosen := find_label(baseline or known[0], known)) is None:
        raise InputError(
            f"baseline={baseline} is no configuration. Choose from: {'; '.join(known)}."
        )
    theirs = rows[names == chosen].set_index("instance_number").reindex(rows.instance_number)
    return groups.table.assign(
        instances=groups.count(rows.repeat_count > 0),
        repeats_mean=groups.mean(rows.repeat_count),
        proved=groups.samples(rows.is_proved).sum,
        closed=groups.samples(rows.is_closed).sum,
        with_point=groups.samples(rows.has_point).sum,
        failed=groups.samples(rows.has_failed).sum,
        seconds_sgm=np.exp(groups.mean(rows.log_charged)) - shift,
        run_seconds_sgm=np.exp(groups.mean(rows.log_seconds)) - shift,
        nodes_sgm=(np.exp(groups.mean(rows.log_nodes)) - SHIFT_NODES).round(6) + 0.0,
        gap_mean=groups.mean(rows.final_gap),
        distance_mean=groups.mean(rows.best_distance),
        primal_integral_mean=groups.mean(rows.primal_integral),
        wins=groups.count(rows.is_winner),
        repeat_spread=np.exp(groups.mean(rows.log_spread)),
        baseline=chosen,
        **_paired(groups, rows, theirs, shift, level),
        is_heuristic=groups.count(rows.is_heuristic) > 0,
        level=level,
        shift_seconds=shift,
        time_limit=runs.limit,
    )


def time_effects(
    dataset: xr.Dataset, *, pool: Pool = (), level: float = 0.95, shift: float = SHIFT_SECONDS
) -> pd.DataFrame:
    """The ratio of times from one value of a rule's or solver's parameter to another."""
    check_interval("t", level)
    runs, tables = Runs.of(dataset, pool, shift), []
    rows = runs.table
    for axis, dim in parameter_axes(runs.dataset).items():
        other = "solver" if dim == "rules" else "rules"
        for step in parameter_steps(rows[dim].cat.categories, axis, steps=True):
            ours, theirs = (rows[rows[dim] == label] for label in (step.later, step.earlier))
            key = ["instance_number", other]
            theirs = theirs.set_index(key).reindex(pd.MultiIndex.from_frame(ours[key]))
            groups = runs.groups(ours.assign(**{dim: step.rest}))
            ratios = _paired(groups, ours, theirs, shift, level)
            tables.append(groups.table.assign(axis=axis, **step.ends, **ratios, level=level))
    return pd.concat(with_plain_ends(tables), ignore_index=True) if tables else pd.DataFrame()


def _paired(
    groups: Grouping, ours: pd.DataFrame, theirs: pd.DataFrame, shift: float, level: float
) -> dict[str, np.ndarray]:
    """The two tables have the same instances in their rows, or NaN in `theirs`."""
    is_paired = theirs.log_charged.notna().to_numpy()
    is_closed = is_paired & ((ours.is_timed.to_numpy() > 0) | (theirs.is_timed.to_numpy() > 0))
    logs = (side.log_charged.to_numpy() for side in (ours, theirs))
    ratio, low, high = time_ratio(groups, next(logs), next(logs), is_closed, shift, level)
    counts = {"pairs": groups.count(is_paired), "both_open": groups.count(is_paired & ~is_closed)}
    return {"time_ratio": ratio, "time_ratio_low": low, "time_ratio_high": high, **counts}


def time_ratio(
    groups: Grouping, ours: Floats, theirs: Floats, is_closed: ArrayLike, shift: float, level: float
) -> tuple[Floats, Floats, Floats]:
    """The ratio of shifted geometric means, from the logarithms of shifted times, and its interval.

    That is Student's, on each instance's first-order effect on the logarithm of the ratio.
    Times have long tails, so it is widened toward the longer one by Johnson's term for skewness.
    """
    sides = [np.where(np.isnan(theirs), np.nan, side) for side in (ours, theirs)]
    shifted = [np.exp(groups.mean(side)) for side in sides]
    means = [np.maximum(mean - shift, 1e-9) for mean in shifted]
    pulls = [
        groups.for_rows(a / b) * side for a, b, side in zip(shifted, means, sides, strict=True)
    ]
    samples = groups.samples(pulls[0] - pulls[1])
    is_enough = groups.count(is_closed) >= FEWEST_CLOSED_PAIRS
    margin, error = np.where(is_enough, t_margin(samples, level), np.nan), samples.standard_error[0]
    with np.errstate(all="ignore"):
        tail = samples.total(samples.influence**3) / error**2 * (2 * (margin / error) ** 2 + 1) / 6
        ratio = means[0] / means[1]
        return (
            ratio,
            ratio * np.exp(tail.clip(max=0) - margin),
            ratio * np.exp(tail.clip(min=0) + margin),
        )
