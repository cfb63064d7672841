"""What is printed when a sweep ends: the summary, cut down to what a terminal can show."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import xarray as xr

from iqp_core import BASELINES
from pipeline.parameter_axes import parameter_axes
from pipeline.schema import json_attribute
from pipeline.statistics.combining import cut_note
from pipeline.statistics.precision import precision_savings
from pipeline.statistics.quality import beats_best_known, best_found, contradicts_best_known
from pipeline.statistics.refutation import refuted_rule_sets
from pipeline.statistics.rows import cell_axes, rows_of, solvers_used, varying_axes
from pipeline.statistics.summary import FINISHED, solver_suffixes, summarize
from pipeline.tables.display import Display, label, percent, summary_display
from pipeline.wording import counted, listed

MAX_ROWS, _MOST_NAMED = 250, 10
_MUCH_OF_THE_CEILING = 0.85


def closing_display(
    dataset: xr.Dataset,
    summary: pd.DataFrame,
    pooled: Sequence[str] = (),
    method: str = "auto",
    level: float = 0.95,
    max_rows: int = MAX_ROWS,
) -> Display:
    """`summary` without its rows for rules=none, and pooled further if it is too long."""
    shown, notes, given = _without_none(summary), [], pooled
    axes = [axis for axis in varying_axes(dataset) if axis not in pooled and axis in summary]
    if more := axes_to_pool(shown, axes, max_rows, "rules"):
        notes.append(f"The full table has {len(summary):,} rows; the CSV file holds them all.")
        pooled = [
            a for a in (*cell_axes(dataset), *parameter_axes(dataset)) if a in (*pooled, *more)
        ]
        shown = _without_none(summarize(dataset, pool=pooled, method=method, level=level))
    display = summary_display(shown, pooled)
    notes += [solving_note(dataset, summary), unfinished_note(dataset, summary, given)]
    notes += [*baseline_notes(dataset, summary), cut_note(dataset), beaten_note(dataset)]
    notes += [random_code_note(dataset), precision_note(dataset), room_note(dataset, summary)]
    return replace(display, notes=[*display.notes, *filter(None, notes)])


def axes_to_pool(table: pd.DataFrame, axes: Sequence[str], limit: int, *also: str) -> list[str]:
    """Which of `axes` to pool so that at most `limit` combinations of them and `also` remain.

    The axis with the most values goes first. Families go last: their rates have least in common.
    """
    kept = sorted(axes, key=lambda axis: (axis != "family", table[axis].nunique()))
    while kept and len(table[[*kept, *also]].drop_duplicates()) > limit:
        kept.pop()
    return [axis for axis in axes if axis not in kept]


def solves(summary: pd.DataFrame, suffix: str, *statuses: str) -> int:
    """How many of one solver's solves ended in one of `statuses`."""
    return int(summary[[f"solves_{status}{suffix}" for status in statuses]].to_numpy().sum())


def solving_note(dataset: xr.Dataset, summary: pd.DataFrame) -> str:
    """What an unsound rule leaves may be solved, but that proves nothing."""
    if parameter_axes(dataset):
        # The table of configurations says it in less room.
        return ""
    sentences = []
    sound = summary[~summary.rules.isin(refuted_rule_sets(dataset))]
    for solver, suffix in solver_suffixes(dataset).items():
        parts = []
        for rules, rows in sound.groupby("rules", sort=False):
            if ended := solves(rows, suffix, *FINISHED, "failed"):
                others = [
                    f"{count:,} {status}"
                    for status in ("infeasible", "unbounded")
                    if (count := solves(rows, suffix, status))
                ]
                parts.append(
                    f"{solves(rows, suffix, 'optimal'):,} of {ended:,} with rules={label(rules)}"
                    + f" (also {listed(others)})" * bool(others)
                )
        if parts:
            sentences.append(f"Proved optimal by solver={label(solver)}: {listed(parts)}.")
    return " ".join(sentences)


def room_note(dataset: xr.Dataset, summary: pd.DataFrame) -> str:
    sound = summary[~summary.rules.isin(["none", *BASELINES, *refuted_rule_sets(dataset)])]
    reached = sound.groupby("rules").ceiling_share_mean.mean()
    if {"full", "presolve"} & set(summary.rules) or not reached.max() < _MUCH_OF_THE_CEILING:
        return ""
    return (
        f"The best rule set here, {label(reached.idxmax())}, reached {percent(reached.max(), 0)}% "
        "of the ceiling. Try rules=full."
    )


def random_code_note(dataset: xr.Dataset) -> str:
    if names := [label(name) for name in json_attribute(dataset, "own_code_random")]:
        return f"Random: {listed(names)} gave two results for one input, so a rerun may differ."
    return ""


def baseline_notes(dataset: xr.Dataset, summary: pd.DataFrame) -> list[str]:
    notes = [
        f"rules={label(rules)} could not take {counted(int(count), 'instance')}, which its rates "
        f"leave out. {label(reason)}"
        for rules, reason in json_attribute(dataset, "not_applicable").items()
        if (count := summary.not_applicable[summary.rules == rules].sum())
    ]
    hides = "rules=gurobi_presolve does not tell at which values it removes."
    return notes + [hides] * bool(
        (summary.dominated_rate_mean.isna() & (summary.replicates > 0)).any()
    )


def beaten_note(dataset: xr.Dataset) -> str:
    if "best_known" not in dataset or not (beats := beats_best_known(dataset)).any():
        return ""
    rows = rows_of(beats, best_found=best_found(dataset), best_known=dataset.best_known)
    cases = [
        f"{label(r.model)} ({label(r.best_found)} against {label(r.best_known)})"
        for r in rows.itertuples()
    ]
    return f"Better than the best known value: {_some_of(cases)}."


def conflict_note(dataset: xr.Dataset) -> str:
    if "best_known" not in dataset or not (conflicts := contradicts_best_known(dataset)).any():
        return ""
    rows = rows_of(conflicts, bound=dataset.bound, best_known=dataset.best_known).drop_duplicates(
        "model"
    )
    cases = [
        f"{label(r.model)} (known {label(r.best_known)}, but rules={label(r.rules)} "
        f"solver={label(r.solver)} proved the bound {label(r.bound)})"
        for r in rows.itertuples()
    ]
    return (
        f"CONFLICT: a proof contradicts the best known value of {_some_of(cases)}. The value is "
        "wrong, or is for the other sense or another model; or else a rule or a solver is wrong."
    )


def _some_of(cases: list[str]) -> str:
    more = [f"{len(cases) - _MOST_NAMED:,} more"] * (len(cases) > _MOST_NAMED)
    return listed([*cases[:_MOST_NAMED], *more])


def compares_configurations(dataset: xr.Dataset) -> bool:
    """Whether the sweep is about more than what the usual rule sets save."""
    solvers = solvers_used(dataset)
    return len(solvers) > 1 or bool(
        solvers and (parameter_axes(dataset) or "best_known" in dataset)
    )


def contradiction_note(dataset: xr.Dataset) -> str:
    count = sum(text.startswith("contradiction:") for text in dataset.failure.values.flat)
    if not count:
        return ""
    return (
        f"CONTRADICTION: solves disagree on {counted(count, 'instance')}, so a rule or a solver "
        "is wrong there. The dataset's `failure` variable has the details. Do not publish these "
        "results."
    )


def unfinished_note(dataset: xr.Dataset, summary: pd.DataFrame, pooled: Sequence[str] = ()) -> str:
    sentences = []
    for state in ("failed", "pending"):
        parts = [counted(int(summary[state].sum()), "reduction")] * bool(summary[state].any())
        for solver, suffix in solver_suffixes(dataset, pooled).items():
            if count := solves(summary, suffix, state):
                parts.append(counted(count, "solve") + f" by solver={label(solver)}" * bool(suffix))
        if parts:
            sentences.append(f"{state.capitalize()}: {listed(parts)}.")
    if summary.pending.any() or summary.failed.any():
        sentences.append("Rates cover the finished instances only.")
    return " ".join(sentences)


def precision_note(dataset: xr.Dataset) -> str:
    savings = precision_savings(dataset)
    if savings is None:
        return ""
    reached = savings.cells - savings.cells_short
    note = (
        f"precision={label(savings.precision)} was reached in {reached:,} of "
        f"{counted(savings.cells, 'cell')}, with {counted(savings.instances, 'instance')}. "
        f"Giving every cell the {savings.uniform_replicates:,} replicates of the largest would "
        f"take {savings.instances + savings.saved:,}"
    )
    return note + (f": {savings.saved:,} saved." if savings.saved > 0 else ": none saved.")


def _without_none(summary: pd.DataFrame) -> pd.DataFrame:
    reducing = summary[summary.rules != "none"]
    return reducing if len(reducing) else summary
