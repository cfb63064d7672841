"""The table of a paper's appendix: a row for each instance, with the best entry in bold."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd
import xarray as xr

from iqp_core import InputError
from pipeline.statistics.rows import instance_axes, rows_of, solvers_used
from pipeline.statistics.runs import Runs, configuration_names
from pipeline.tables.display import MISSING, Display, label, percent, ratio
from pipeline.wording import show

MEASURES = ("time", "objective", "nodes", "removed")
MAX_ROWS = 10_000
# Longer headings than this in all are replaced by letters.
_ROOM_FOR_HEADINGS = 60
_MEANINGS = {
    "time": "Seconds to reduce and solve, or in brackets the gap of a solve that stayed open.",
    "objective": "The best objective value found; * marks a proof.",
    "nodes": "Branch-and-bound nodes, in brackets if the solve stayed open.",
    "removed": "Per cent of the variables removed by any means.",
}


def instances_display(dataset: xr.Dataset, measure: str | None, pool: list[str]) -> Display:
    measure = measure or ("time" if solvers_used(dataset) else "removed")
    axes, notes = instance_axes(dataset), [_MEANINGS[measure], "The best of each row is marked."]
    if (count := int((dataset.reduce_status != "not_requested").any("rules").sum())) > MAX_ROWS:
        raise InputError(
            f"That would be {count:,} rows; the limit is {MAX_ROWS:,}. Use to=FILE.csv."
        )
    if measure == "removed":
        rows = _reductions(dataset)
    else:
        runs = Runs.of(dataset, pool)
        rows = _solves(runs, measure)
        is_guess = measure == "time" and rows.is_heuristic.any()
        notes += ["Square brackets: after a heuristic rule, with no proof."] * bool(is_guess)
        notes += [f"The limit is {show(runs.limit)} s."] * (runs.limit < math.inf)
        notes += ["Repeats on an instance count as their mean."] * bool(runs.repeated)
    if rows.empty:
        raise InputError(f"This sweep has no results for measure={measure}.")
    place = rows.groupby(axes, observed=True, dropna=False).ngroup()
    first = rows.groupby(place).head(1).set_index(place.drop_duplicates()).sort_index()
    shown = [axis for axis in axes if axis == "model" or first[axis].nunique(dropna=False) > 1]
    keys = {axis: [label(value) for value in first[axis]] for axis in shown or axes[-1:]}
    values = {} if measure == "removed" else {"best": [*map(_objective, first.best_value)]}
    notes += ["best: the best known objective value."] * bool(values)
    columns, bold = list(rows.groupby("column_name", observed=True)), set()
    is_lettered = sum(len(name) for name, _ in columns) > _ROOM_FOR_HEADINGS
    for k, (name, part) in enumerate(columns):
        heading = label(name)
        if is_lettered or heading in (*keys, "best"):
            notes.append(f"{(letter := _letter(k))}: {heading}.")
            heading = letter
        bold |= {(row, len(keys) + len(values)) for row in place[part.index[part.is_best]]}
        values[heading] = (
            part.entry_text.set_axis(place[part.index])
            .reindex(first.index)
            .fillna(MISSING)
            .tolist()
        )
    return Display("Results by instance", keys, values, notes, bold)


def _reductions(dataset: xr.Dataset) -> pd.DataFrame:
    state, rate = dataset.reduce_status, dataset.removed_rate
    is_best = (rate >= rate.fillna(0).max("rules")) & (rate > 0)
    rows = rows_of(
        (state != "not_requested") & (dataset.rules != "none"),
        removed_rate=rate,
        reduce_status=state,
        is_best=is_best,
    )
    text = rows.removed_rate.map(percent).where(rows.reduce_status != "not_applicable", "n/a")
    return rows.assign(column_name=rows.rules, entry_text=text)


def _solves(runs: Runs, measure: str) -> pd.DataFrame:
    rows = runs.table

    def time(run: Any) -> str:
        seconds = math.exp(run.log_charged) - runs.shift
        text = ratio(seconds) if seconds > 1e-3 else f"{seconds:.4f}"
        if run.is_timed:
            return text if run.is_closed else f"[{text}]"
        return (
            f"({percent(run.final_gap, 1 + (run.final_gap < 0.01))}%)"
            if run.final_gap < 1
            else "(open)"
        )

    def nodes(run: Any) -> str:
        text = MISSING if math.isnan(run.nodes) else f"{run.nodes:,.0f}"
        return text if run.is_closed else f"({text})"

    entries: dict[str, Callable[[Any], str]] = {"time": time, "nodes": nodes}
    entry = entries.get(measure, lambda run: _objective(run.objective) + "*" * (run.is_proved == 1))
    rank = (
        rows.nodes.where(rows.is_closed > 0)
        if measure == "nodes"
        else rows.objective_sense * rows.objective
    )
    is_least = rank == rank.groupby(rows.instance_number).transform("min")
    pairs = rows.groupby(["rules", "solver"], observed=True)
    names = configuration_names(*zip(*pairs.size().index, strict=True)) if len(rows) else []
    columns = [
        "is_closed",
        "is_proved",
        "is_timed",
        "has_failed",
        "log_charged",
        "final_gap",
        "nodes",
        "objective",
    ]
    return rows.assign(
        column_name=pd.Categorical.from_codes(pairs.ngroup(), names),
        entry_text=[
            "failed" if run.has_failed == 1 else entry(run) for run in rows[columns].itertuples()
        ],
        is_best=rows.is_winner if measure == "time" else is_least,
    )


def _objective(value: float) -> str:
    return (
        MISSING
        if math.isnan(value)
        else f"{value:.0f}"
        if 1e9 <= abs(value) < 1e15
        else f"{value:.10g}"
    )


def _letter(k: int) -> str:
    return chr(ord("A") + k % 26) + (str(k // 26) if k >= 26 else "")
