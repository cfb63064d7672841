"""Figures about removal: how much, how near the ceiling, and by which rules."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from iqp_core import BASELINES
from pipeline.report.layout import Layout, choose_layout
from pipeline.report.sheet import Sheet
from pipeline.report.style import INK, Look, rule_look, rule_set_look, some_variants
from pipeline.schema import RATES
from pipeline.statistics.refutation import refuted_rule_sets
from pipeline.statistics.summary import on_rate, removals, summarize
from pipeline.tables.display import rate_shown

_MAX_RATE_PANELS, _MAX_OTHER_PANELS = 18, 6
_MAX_MARKERS, _MAX_BARS = 15, 24
_CEILING = Look("ceiling", INK, "--")


def rate_figure(dataset: xr.Dataset, summary: pd.DataFrame, method: str, level: float) -> Sheet:
    layout = choose_layout(dataset, summary, _MAX_RATE_PANELS)
    if layout.pooled:
        summary = summarize(dataset, pool=layout.pooled, method=method, level=level)
    rate, summary = rate_shown(summary), on_rate(summary, "removed")
    measure = f"{RATES[rate]}, %"
    sheet = _rule_set_lines("rate", dataset, layout, summary, "dominated_rate", measure)
    bands = "" if layout.is_sideways else f", with {100 * level:g}% intervals for the mean"
    sheet.caption = (
        f"The {rate} rate: the share of the variables {RATES[rate]}{bands}. {layout.note}"
    )
    if method == "auto" and (summary.method[summary.rules != "none"] == "distribution-free").any():
        sheet.caption += (
            " Where the rates say little about their own spread, as when nearly all are zero, the "
            "interval is distribution-free: it is wide because a rare instance could differ."
        )
    return sheet


def ceiling_figure(dataset: xr.Dataset, summary: pd.DataFrame) -> Sheet | None:
    if summary.ceiling_share_mean.isna().all():
        return None
    layout = choose_layout(dataset, summary, _MAX_OTHER_PANELS)
    table = summarize(dataset, pool=layout.pooled) if layout.pooled else summary
    sheet = _rule_set_lines("ceiling", dataset, layout, table, "ceiling_share", "zeros removed, %")
    for panel in sheet.panels:
        line = panel.axvline if layout.is_sideways else panel.axhline
        line(100, color=_CEILING.colour, linestyle="--", linewidth=1, zorder=1.8)
    sheet.legend.append(_CEILING)
    sheet.caption = (
        "Variables removed at 0, as a share of the ceiling: those at 0 in the optimum found. The "
        "distance to the dashed line is what better rules could still remove at 0. Only instances "
        f"with a proved optimum count. {layout.note}"
    )
    return sheet


def rules_figure(dataset: xr.Dataset, summary: pd.DataFrame) -> Sheet | None:
    sound = summary[~summary.rules.isin(refuted_rule_sets(dataset))]
    sound = sound[~sound.rules.isin(BASELINES)]
    rates = sound.groupby("rules", sort=False).removed_rate_mean.mean()
    if not rates.max() > 0:
        return None
    strongest, meaning = rates[::-1].idxmax(), RATES[rate_shown(summary)]
    layout = choose_layout(dataset, summary, _MAX_OTHER_PANELS)
    table = removals(dataset.sel(rules=[strongest]), pool=layout.pooled)
    sheet = layout.sheet("rules")
    sheet.legend = [
        rule_look(str(rule), dataset) for rule in dataset.rule.values if table[rule].any()
    ]
    for panel, setting in zip(sheet.panels, layout.settings(), strict=True):
        rows = layout.rows(table, setting)
        places = layout.positions(rows, evenly=True)
        shares = 100 * rows[[look.label for look in sheet.legend]].to_numpy().T
        colours = [look.colour for look in sheet.legend]
        if len(layout.values) > _MAX_BARS and not layout.is_sideways:
            panel.stackplot(places, shares, colors=colours, linewidth=0)
        else:
            bars = panel.barh if layout.is_sideways else panel.bar
            for share, end, colour in zip(shares, shares.cumsum(axis=0), colours, strict=True):
                some = share > 0
                bars(places[some], share[some], 0.7, (end - share)[some], color=colour)
        layout.frame(sheet, panel, f"{meaning}, %", evenly=True)
    sheet.caption = (
        f"Variables {meaning} with rules={strongest}, by rule. A variable is credited to the first "
        f"rule that removes it, though a later one might have too. {layout.note}"
    )
    return sheet


def _rule_set_lines(
    name: str, dataset: xr.Dataset, layout: Layout, table: pd.DataFrame, column: str, measure: str
) -> Sheet:
    sheet = layout.sheet(name)
    names = some_variants([rules for rules in table.rules.unique() if rules != "none"]) or ["none"]
    sheet.legend = [rule_set_look(rules, dataset) for rules in names]
    for panel, setting in zip(sheet.panels, layout.settings(), strict=True):
        shown = layout.rows(table, setting).dropna(subset=f"{column}_mean")
        for i, look in enumerate(sheet.legend):
            offset = min(0.2, 0.7 / len(names)) * (i - (len(names) - 1) / 2)
            _draw(panel, layout, shown[shown.rules == look.label], column, look, offset)
        layout.frame(sheet, panel, measure)
    return sheet


def _draw(
    panel: Axes, layout: Layout, rows: pd.DataFrame, column: str, look: Look, offset: float
) -> None:
    places, mean = layout.positions(rows), 100 * rows[f"{column}_mean"].to_numpy()
    if layout.is_sideways:
        panel.plot(mean, places + offset, look.marker, color=look.colour)
        return
    if len(layout.values) == 1 or not layout.is_numeric:
        places = places + offset
    marker = look.marker if len(rows) <= _MAX_MARKERS or not layout.is_numeric else ""
    # Squares are drawn larger, so that they still show behind an equal rate.
    size = 5.5 if look.marker == "s" else 4
    # Nothing lies between two words, so no line joins them.
    joined = "-" if layout.is_numeric else ""
    panel.plot(places, mean, ls=joined, marker=marker, markersize=size, color=look.colour)
    if f"{column}_low" in rows:
        low, high = 100 * np.array([rows[f"{column}_low"], rows[f"{column}_high"]])
        if len(rows) > 1 and joined:
            panel.fill_between(places, low, high, color=look.colour, alpha=0.16, linewidth=0)
        else:
            panel.vlines(places, low, high, color=look.colour)
