"""The tables that compare configurations, as people read them."""

import math
from collections.abc import Sequence

import pandas as pd

from pipeline.statistics.comparison import FEWEST_CLOSED_PAIRS
from pipeline.statistics.runs import SHIFT_NODES
from pipeline.tables.display import (
    MISSING,
    Display,
    counts,
    interval_column,
    interval_heading,
    keyed_display,
    label,
    method_notes,
    percents,
    ratio,
    ratio_range,
)
from pipeline.variants import compact
from pipeline.wording import counted, show

_KEYS = ["rules", "solver"]


def solvers_display(table: pd.DataFrame, pooled: Sequence[str] = ()) -> Display:
    first, values, notes = table.iloc[0], dict[str, list[str]](), []
    if table.instances.nunique() > 1:
        values["count"] = counts(table.instances)
        notes.append("count: instances run. Only the ratios are on the same ones.")
    else:
        notes.append(f"Each row rests on {counted(first.instances, 'instance')}.")
    values["proved"] = counts(table.proved)
    if (table.closed > table.proved).any():
        values["closed"] = counts(table.closed)
        notes.append("closed: proved, or within the gap.")
    limit = (
        f"the limit of {show(first.time_limit)} s"
        if first.time_limit < math.inf
        else "the longest time"
    )
    values["time s"] = [ratio(seconds) for seconds in table.seconds_sgm]
    notes.append(
        f"time: geometric mean, shifted by {show(first.shift_seconds)} s, of reducing and solving; "
        f"an open solve counts at {limit}."
    )
    if (table.run_seconds_sgm < 0.9 * table.seconds_sgm).any():
        values["ran s"] = [ratio(seconds) for seconds in table.run_seconds_sgm]
        notes.append("ran: the same, at the time that it really ended.")
    values |= _ratio_columns(table)
    baseline = "rules={}, solver={}".format(*map(compact, first.baseline.rsplit(", ", 1)))
    notes.append(f"ratio: time over that of {label(baseline)}, paired. {_ratio_note(table)}")
    values["nodes"] = [MISSING if math.isnan(v) else f"{v:,.0f}" for v in table.nodes_sgm]
    values |= {"gap %": percents(table.gap_mean, 2), "off %": percents(table.distance_mean, 2)}
    notes.append(
        f"nodes: shifted by {SHIFT_NODES}. gap, off: mean final gap, and distance from the best "
        "known value, each at most 100 and 100 without a point."
    )
    if table.primal_integral_mean.notna().any():
        values["integral"] = [ratio(value) for value in table.primal_integral_mean]
        notes.append("integral: mean primal integral, in seconds.")
    values["wins"] = counts(table.wins)
    notes.append("wins: quickest to close, or else best point; all that tie win.")
    if (table.repeats_mean > 1).any():
        values["spread"] = [
            ratio(v) if k > 1 else MISSING
            for v, k in zip(table.repeat_spread, table.repeats_mean, strict=True)
        ]
        notes.append("Repeats on an instance count as their mean. spread: slowest over quickest.")
    values |= {"failed": counts(table.failed)} if table.failed.any() else {}
    return keyed_display("Configurations compared", table, pooled, _KEYS, values, notes)


def time_effects_display(table: pd.DataFrame, pooled: Sequence[str] = ()) -> Display:
    steps = zip(table.axis, table["from"], table["to"], strict=True)
    table = table.assign(change=[f"{axis} {label(a)} to {label(b)}" for axis, a, b in steps])
    values = _ratio_columns(table) | {"pairs": counts(table.pairs)}
    note = (
        "ratio: shifted geometric mean of the time after the change over that before, with "
        f"reducing, and with open solves at the limit. {_ratio_note(table)}"
    )
    return keyed_display("Effects on the time", table, pooled, [*_KEYS, "change"], values, [note])


def losses_display(table: pd.DataFrame, pooled: Sequence[str] = ()) -> Display:
    values = {
        "removed %": percents(table.removed_rate_mean),
        "loss %": percents(table.loss_mean, 2),
    }
    values |= interval_column(table, "loss")
    values |= {"lossless %": percents(table.lossless_share, 0), "count": counts(table.instances)}
    notes = [
        "loss: mean distance from the best known value, at most 100. lossless: share of the "
        "instances with none. count: instances.",
        *method_notes(table),
    ]
    if (table.against_optimum < table.instances).any():
        values["exact"] = counts(table.against_optimum)
        notes.append("exact: those whose best known value is a proved optimum.")
    for name, meaning in (
        ("no_point", "no feasible point, a loss of 100"),
        ("unfinished", "solves that stopped early, whose loss may be too high"),
    ):
        if table[name].any():
            values[heading := name.replace("_", " ")] = counts(table[name])
            notes.append(f"{heading}: {meaning}.")
    return keyed_display("Loss from heuristic reductions", table, pooled, _KEYS, values, notes)


def _ratio_columns(table: pd.DataFrame) -> dict[str, list[str]]:
    ends = zip(table.time_ratio_low, table.time_ratio_high, strict=True)
    intervals = [MISSING if math.isnan(low) else ratio_range(low, high) for low, high in ends]
    return {"ratio": [*map(ratio, table.time_ratio)], interval_heading(table): intervals}


def _ratio_note(table: pd.DataFrame) -> str:
    is_short = (table.pairs - table.both_open < FEWEST_CLOSED_PAIRS).any()
    return f"An interval needs {FEWEST_CLOSED_PAIRS} instances that one side closed." * bool(
        is_short
    )
