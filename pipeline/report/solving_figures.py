"""Figures about solving: times with and without reduction, and what was proved by when."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axis import Axis

from pipeline.parameter_axes import parameter_axes
from pipeline.report.sheet import Sheet
from pipeline.report.style import INK, MUTED, Look, rule_set_look
from pipeline.statistics.paired import SHORTEST_SECONDS, timing_pairs
from pipeline.statistics.rows import rows_of, solvers_used
from pipeline.tables.display import label

_MAX_POINTS, _MAX_PANELS, _CURVE_STEPS = 800, 6, 200
_TIMED_OUT = Look("a time-out", "#D55E00", "x")
_REUSED = Look("one solve, reused", "#b4bcc6", ".")
_EQUAL = Look("equal time", INK, "--")


def time_figure(dataset: xr.Dataset) -> Sheet | None:
    pairs = timing_pairs(dataset) if "none" in dataset.rules else pd.DataFrame()
    if pairs.empty:
        return None
    groups = list(pairs.groupby(["solver", "rules"], observed=True))
    if len(groups) > _MAX_PANELS and parameter_axes(dataset):
        return None
    titles = [f"{label(rules)}, solver\xa0=\xa0{label(solver)}" for (solver, rules), _ in groups]
    sheet = Sheet("time", titles, pairs.rules.nunique(), size=(3.2, 3.0), left=0.78)
    span = time_span(pairs[["total_seconds", "baseline_seconds"]].to_numpy())
    looks: dict[Look, bool] = {}
    for panel, ((_, rules), rows) in zip(sheet.panels, groups, strict=True):
        rows = rows.sample(min(len(rows), _MAX_POINTS), random_state=0)
        censored = rows.timed_out | rows.baseline_timed_out
        kinds = {
            _REUSED: rows.reused & ~censored,
            rule_set_look(str(rules), dataset): ~rows.reused & ~censored,
            _TIMED_OUT: censored,
        }
        for look, chosen in kinds.items():
            points = np.log10(rows.loc[chosen, ["baseline_seconds", "total_seconds"]].to_numpy().T)
            alpha = 1 if look in (_REUSED, _TIMED_OUT) else 0.55
            width = 1 if look is _TIMED_OUT else 0
            panel.plot(*points, look.marker, color=look.colour, ms=4, mew=width, alpha=alpha)
            looks[look] = looks.get(look, False) or chosen.any()
        panel.plot(span, span, "--", color=_EQUAL.colour, linewidth=1)
        time_ticks(panel.xaxis, span)
        time_ticks(panel.yaxis, span)
        panel.set(xlim=span, ylim=span)
        panel.grid()
        sheet.label_axes(panel, "solve alone", "reduce and solve")
    used = [look for look, present in looks.items() if present]
    sheet.legend = [*sorted(used, key=lambda look: look in (_REUSED, _TIMED_OUT)), _EQUAL]
    sheet.caption = "Each point is an instance. Below the dashed line, reducing saved time."
    if max(len(rows) for _, rows in groups) > _MAX_POINTS:
        sheet.caption += f" A panel shows a random {_MAX_POINTS} of its instances."
    return sheet


def proved_figure(dataset: xr.Dataset) -> Sheet | None:
    rows = rows_of(
        ~dataset.status.isin(["pending", "not_requested"]),
        total_seconds=(dataset.solve_seconds + dataset.reduce_seconds).clip(min=SHORTEST_SECONDS),
        is_proved=dataset.status == "optimal",
    )
    if not rows.is_proved.any():
        return None
    by_size = 1 < dataset.sizes.get("n", 1) <= _MAX_PANELS / len(solvers_used(dataset))
    facets = ["solver", "n"] if by_size else ["solver"]
    groups = list(rows.groupby(facets, observed=True, dropna=False))
    titles = [
        ", ".join(f"{k} = {label(v)}" for k, v in zip(facets, key, strict=True))
        for key, _ in groups
    ]
    sheet = Sheet("proved", titles, 2 if len(groups) == 4 else 3)
    sheet.legend = [
        rule_set_look(str(rules), dataset) for rules in rows.rules.unique().sort_values()
    ]
    span = time_span(rows.total_seconds.dropna().to_numpy())
    steps = np.linspace(*span, _CURVE_STEPS)
    for panel, (_, shown) in zip(sheet.panels, groups, strict=True):
        for look in sheet.legend:
            solves = shown[shown.rules == look.label]
            if len(solves):
                times = np.sort(np.log10(solves.total_seconds[solves.is_proved]))
                share = 100 * np.searchsorted(times, steps, side="right") / len(solves)
                panel.plot(steps, share, color=look.colour, marker=look.marker, markevery=0.2)
        time_ticks(panel.xaxis, span)
        panel.set(xlim=span, ylim=(-4, 104), yticks=[0, 25, 50, 75, 100])
        panel.grid(axis="y")
        sheet.label_axes(panel, "time to reduce and solve", "proved optimal, %")
    sheet.caption = (
        "Share of the instances proved optimal within a given time. Each curve ends at the share "
        "proved within the time limit."
    )
    return sheet


def time_span(seconds: np.ndarray) -> tuple[float, float]:
    """Powers of ten around the times, with at least one whole power between them."""
    return math.floor(np.log10(seconds.min())) - 0.1, max(
        np.log10(seconds.max()) + 0.25, math.floor(np.log10(seconds.min())) + 1.25
    )


def time_ticks(axis: Axis, span: tuple[float, float]) -> None:
    powers = range(math.ceil(span[0]), math.floor(span[1]) + 1)
    powers = powers[:: math.ceil(len(powers) / 4)]
    axis.set_ticks(powers, [_duration(power) for power in powers], color=MUTED)


def _duration(power: int) -> str:
    unit, exponent = ("s", 0) if power >= -1 else ("ms", -3) if power >= -4 else ("µs", -6)
    return f"{10.0 ** (power - exponent):g} {unit}"
