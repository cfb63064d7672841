"""Our rates on the sizes of Tables 1 and 2, beside the printed ones."""

import pandas as pd
import xarray as xr

from pipeline.paper.printed import TABLE_OF_FAMILY, printed_tables
from pipeline.statistics import summarize
from pipeline.tables.display import MISSING, Display, percent, summary_display

_CELL = ["family", "n", "m", "equalities", "correlation", "capacity"]


def comparison(dataset: xr.Dataset) -> pd.DataFrame:
    """The sweep's summary, with the printed figures for the same table and size."""
    summary = summarize(dataset).query("rules != 'none'")
    table = summary.assign(table=summary.family.map(TABLE_OF_FAMILY)).merge(printed_tables())
    inside = table.printed_rate.between(table.dominated_rate_low, table.dominated_rate_high)
    return table.assign(printed_in_interval=inside)


def table_displays(table: pd.DataFrame) -> dict[str, Display]:
    """One table per family that was run with the paper's rules, keyed by a name for its files."""
    strong = table[table.rules == "strong"].set_index(_CELL).dominated_rate_mean
    displays = {}
    for family, number in TABLE_OF_FAMILY.items():
        rows = table[(table.family == family) & (table.rules == "paper")]
        if len(rows):
            rows = rows.sort_values("correlation", kind="stable")
            displays[f"table{number}-{family}"] = _display(number, rows, strong)
    return displays


def _display(number: int, rows: pd.DataFrame, strong: pd.Series) -> Display:
    ours = summary_display(rows.filter(regex="^(?!proved)").assign(ceiling_share_mean=float("nan")))
    marks = ["" if consistent else "!" for consistent in rows.printed_consistent]
    values = {
        "printed %": [f"{100 * rate:.2f}" for rate in rows.printed_rate],
        "printed rem.": [f"{m}{v:.2f}" for m, v in zip(marks, rows.printed_remaining, strict=True)],
        **{name.replace("remaining", "rem."): column for name, column in ours.values.items()},
    }
    stronger = [percent(rate) for rate in strong.reindex(pd.MultiIndex.from_frame(rows[_CELL]))]
    notes = [
        "rate and rem.: share removed and variables remaining, with the paper's sound rules.",
        *ours.notes[1:],
        "! marks a printed row in which the rate is not 1 - remaining / n. The paper prints one "
        "set of figures, for uncorrelated data.",
    ]
    if len(inside := rows.printed_in_interval[rows.correlation == 0]):
        notes.append(
            f"At correlation 0, the printed rate lies inside our interval in {inside.sum()} of "
            f"{len(inside)} rows."
        )
    if set(stronger) != {MISSING}:
        values["strong %"] = stronger
        notes.insert(1, "strong: the rate with rules=strong.")
    keys = {name: column for name, column in ours.keys.items() if name != "rules"}
    return Display(f"Table {number}. {ours.title}", keys, values, notes)
