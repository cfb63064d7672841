"""Figures along a rule's parameters: what it removes, and what a heuristic pays for that."""

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.parameter_axes import parameter_axes
from pipeline.report.sheet import Sheet
from pipeline.report.style import MOST_LINES, distinct_looks
from pipeline.schema import ordered_values
from pipeline.statistics.rows import cell_axes
from pipeline.statistics.summary import summarize
from pipeline.tables.display import label
from pipeline.variants import Variant, axes_of, compact, without

_MOST_TICKS = 7


def parameter_figure(dataset: xr.Dataset, method: str, level: float) -> Sheet | None:
    if "rules" not in parameter_axes(dataset).values():
        return None
    table = summarize(dataset, pool=cell_axes(dataset), method=method, level=level)
    table = table[table.replicates > 0]
    parts = {axis: _along(table, axis) for axis in axes_of(table.rules)}
    if not (parts := {axis: rows for axis, rows in parts.items() if rows.setting.nunique() > 1}):
        return None
    sheet = Sheet("parameters", [""] * len(parts), 3)
    names = list(dict.fromkeys(name for rows in parts.values() for name in rows.line))
    sheet.legend = distinct_looks(names[:MOST_LINES])
    for panel, (axis, rows) in zip(sheet.panels, parts.items(), strict=True):
        values = ordered_values(rows.setting.tolist())
        is_numeric = all(type(v) in (int, float) and np.isfinite(v) for v in values)
        for look in sheet.legend:
            own = rows[rows.line == look.label]
            places = np.array([v if is_numeric else values.index(v) for v in own.setting], float)
            mean, low, high = (100 * own[f"removed_rate_{end}"] for end in ("mean", "low", "high"))
            panel.plot(places, mean, ls="-" * is_numeric, marker=look.marker, color=look.colour)
            panel.vlines(places, low, high, color=look.colour, linewidth=1)
        if not is_numeric:
            panel.set_xticks(range(len(values)), [*map(label, values)])
            panel.set_xlim(-0.5, len(values) - 0.5)
        elif len(values) <= _MOST_TICKS and np.diff(values).min() > np.ptp(values) / 10:
            panel.set_xticks(values, [*map(label, values)])
        panel.set(ylim=(-4, 104), yticks=[0, 25, 50, 75, 100])
        panel.grid(axis="y")
        sheet.label_axes(panel, axis, "removed, %")
    sheet.caption = (
        f"The share of the variables removed along each parameter of a rule, over all instances, "
        f"with {100 * level:g}% intervals. The figures by size show at most three of its settings."
    )
    return sheet


def loss_figure(table: pd.DataFrame) -> Sheet | None:
    """From the table of `losses`."""
    if table.empty:
        return None
    sheet = Sheet("loss", [""], 1, (5.2, 3.2))
    (panel,), rules = sheet.panels, [Variant.of(text).name for text in table.rules]
    solvers = [f", {compact(solver)}" * (table.solver.nunique() > 1) for solver in table.solver]
    lines = pd.Series(rules) + solvers
    sheet.legend = distinct_looks(lines.unique().tolist()[:MOST_LINES])
    for look in sheet.legend:
        own = table[(lines == look.label).to_numpy()].sort_values("removed_rate_mean")
        x, y = 100 * own.removed_rate_mean, 100 * own.loss_mean
        panel.plot(x, y, marker=look.marker, color=look.colour)
        panel.vlines(
            x, 100 * own.loss_low, 100 * own.loss_high, color=look.colour, linewidth=1, alpha=0.5
        )
        for k in {0, len(own) - 1} if look is sheet.legend[0] else ():
            text = own.rules.iloc[k].partition(" with ")[2]
            offset, side = ((5, 5), "left") if not k else ((-5, 5), "right")
            panel.annotate(
                label(text) * bool(text),
                (x.iloc[k], y.iloc[k]),
                offset,
                textcoords="offset points",
                ha=side,
                size=8,
            )
    # An interval from few instances would dwarf the means.
    top = min(100 * table.loss_high.fillna(table.loss_mean).max(), 300 * table.loss_mean.max())
    right, top = max(100 * table.removed_rate_mean.max(), 1), max(top, 0.1)
    panel.set(xlim=(-0.03 * right, 1.08 * right), ylim=(-0.04 * top, 1.05 * top))
    panel.grid()
    sheet.label_axes(panel, "variables removed, %", "loss in objective, %")
    sheet.caption = (
        "Each point is a setting of a heuristic rule: its mean loss against the best known value, "
        f"with a {100 * table.level.iloc[0]:g}% interval, by the mean share that it removes."
    )
    return sheet


def _along(table: pd.DataFrame, axis: str) -> pd.DataFrame:
    rows = table[[axis in Variant.of(text).settings for text in table.rules]]
    values = pd.Series([Variant.of(text).settings[axis] for text in rows.rules], rows.index, object)
    return rows.assign(setting=values, line=[compact(without(text, [axis])) for text in rows.rules])
