"""Figures that overlay configurations: who closes what by when, and how the values get there."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.report.sheet import Sheet
from pipeline.report.solving_figures import time_span, time_ticks
from pipeline.report.style import INK, MOST_LINES, Look, distinct_looks
from pipeline.statistics.over_time import primal_gap, state_at, steps_of
from pipeline.statistics.paired import SHORTEST_SECONDS
from pipeline.statistics.rows import instance_axes
from pipeline.statistics.runs import Runs, configuration_names
from pipeline.statistics.samples import Floats
from pipeline.tables.display import setting
from pipeline.wording import counted

_STEPS, _MOST_TRACES, _PANEL = 300, 500, (3.9, 3.0)


class Overlay:
    """The solves of the configurations that are drawn, on the instances that all of them ran."""

    def __init__(self, runs: Runs) -> None:
        self.runs, rows, self._axes = runs, runs.solves, instance_axes(runs.dataset)
        pairs = rows.groupby(["rules", "solver"], observed=True)
        names = configuration_names(*zip(*pairs.size().index, strict=True))
        number = rows.groupby(self._axes, observed=True, dropna=False).ngroup()
        rows = rows.assign(line_number=pairs.ngroup(), instance_number=number)
        mean_time = np.log(rows.charged_seconds + runs.shift).groupby(rows.line_number).mean()
        drawn = sorted(mean_time.nsmallest(MOST_LINES).index)
        self.looks = dict(zip(drawn, distinct_looks([names[k] for k in drawn]), strict=True))
        rows = rows[rows.line_number.isin(drawn)]
        lines = rows.groupby("instance_number").line_number.transform("nunique")
        self.rows = rows[lines == len(drawn)]
        self._note = (
            f"On the {counted(self.rows.instance_number.nunique(), 'instance')} that all ran."
        )
        self._note += f" The {MOST_LINES} quickest of {len(names)} configurations." * (
            len(names) > MOST_LINES
        )
        self._note += " Repeats on an instance share its weight." * bool(runs.repeated)

    def profile_figure(self) -> Sheet | None:
        rows = self.rows[~self.rows.is_heuristic]
        if not rows.is_closed.any():
            return None
        seconds = rows.total_seconds.clip(lower=SHORTEST_SECONDS).where(rows.is_closed)
        typical = np.exp(
            np.log(seconds).groupby([rows.instance_number, rows.line_number]).transform("mean")
        )
        factors = (
            (seconds / typical.groupby(rows.instance_number).transform("min"))
            .round(9)
            .clip(lower=1)
        )
        looks = {k: look for k, look in self.looks.items() if (rows.line_number == k).any()}
        sheet = self._sheet("profile", ["Performance profile", "Closed over time"])
        sheet.legend = list(looks.values())
        reach = max(math.log10(factors.max()), 0.3) * 1.08
        spans = (-0.02 * reach, reach), time_span(seconds.dropna().to_numpy())
        titles = "time, as a multiple of the quickest", "time to reduce and solve"
        for panel, values, span, title in zip(
            sheet.panels, (factors, seconds), spans, titles, strict=True
        ):
            grid = np.linspace(max(span[0], 0) if values is factors else span[0], span[1], _STEPS)
            for k, look in looks.items():
                own = np.log10(values[rows.line_number == k].fillna(np.inf)).sort_values()
                self._line(panel, k, look, grid, 100 * own.searchsorted(grid, "right") / len(own))
            panel.set(xlim=span, ylim=(-4, 104), yticks=[0, 25, 50, 75, 100])
            panel.grid(axis="y")
            sheet.label_axes(panel, title, "instances closed, %")
        ticks = [factor for factor in _factors(reach) if math.log10(factor) <= reach]
        sheet.panels[0].set_xticks(np.log10(ticks), [f"{tick:,g}" for tick in ticks])
        time_ticks(sheet.panels[1].xaxis, spans[1])
        sheet.caption = (
            "The share of the instances closed within a multiple of the quickest time "
            f"(Dolan and Moré), and within a given time. Higher is better. {self._note}"
        )
        return sheet

    def progress_figure(self) -> Sheet | None:
        rows = self.rows[(self.rows.solve_trace != "") & self.rows.best_value.notna()]
        if rows.empty:
            return None
        hardest = rows.groupby("instance_number").charged_seconds.mean().idxmax()
        numbers = rows.instance_number.unique()
        rows = rows[
            rows.instance_number.isin(
                [hardest, *numbers[:: math.ceil(len(numbers) / _MOST_TRACES)]]
            )
        ]
        steps = [
            steps_of(*trace) + np.array([delay, 0, 0])
            for *trace, delay in zip(
                rows.solve_trace, rows.objective, rows.bound, rows.reduce_seconds, strict=True
            )
        ]
        span = time_span(np.clip([time for each in steps for time in each[[0, -1], 0]], 1e-4, None))
        grid = np.linspace(*span, _STEPS)
        states = np.array([state_at(each, 10**grid) for each in steps])
        example = rows[rows.instance_number == hardest].iloc[0]
        varied = [axis for axis in self._axes if rows[axis].nunique() > 1 or axis == "model"]
        where = setting(example, varied).removeprefix("model=")
        titles = [
            "Objective, all instances",
            "Bound, all instances",
            f"Objective, {where}",
            f"Bound, {where}",
        ]
        sheet = self._sheet("progress", [title.rstrip(", ") for title in titles], left=0.95)
        for side, (mean, single) in enumerate(zip(sheet.panels[:2], sheet.panels[2:], strict=True)):
            signs = rows.objective_sense * (-1) ** side
            # Only an exact bound would come near a best value of 0.
            gap = partial(primal_gap, least_scale=1) if side else primal_gap
            gaps = np.array([*map(gap, states[:, :, side], rows.best_value, signs)])
            shown = []
            for k, look in self.looks.items():
                if (own := (rows.line_number == k).to_numpy()).any():
                    self._line(mean, k, look, grid, 100 * gaps[own].mean(axis=0))
                for at in np.flatnonzero(own & (rows.instance_number == hardest))[:1]:
                    self._line(single, k, look, grid, states[at, :, side])
                    shown.append(states[at, :, side])
            mean.set_yscale("symlog", linthresh=0.1, linscale=0.5)
            mean.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
            mean.minorticks_off()
            mean.set_ylim(-0.02, 140)
            _frame_values(single, np.ravel(shown), example.best_value)
            for panel, title in (
                (mean, "mean gap to the best value, %"),
                (single, ("objective", "bound")[side]),
            ):
                time_ticks(panel.xaxis, span)
                panel.set_xlim(span)
                panel.grid(axis="y")
                sheet.label_axes(panel, "time, with reducing", title)
        sheet.caption = (
            "How far the objective and the bound are from the best known value, with 100% for none "
            "yet. The primal integral is the first one's area on linear axes. Then the values on "
            f"the slowest instance, where the dashed line is the best known. {self._note}"
        )
        return sheet

    def _sheet(self, name: str, titles: list[str], left: float = 0.62) -> Sheet:
        sheet = Sheet(name, titles, 2, _PANEL, left)
        sheet.legend = list(self.looks.values())
        return sheet

    def _line(self, panel: Axes, k: int, look: Look, x: Floats, y: Floats | pd.Series) -> None:
        # Markers are staggered, so that lines on top of each other can still be told apart.
        every = _STEPS // 4
        first = every * [*self.looks].index(k) // len(self.looks)
        (line,) = panel.plot(x, y, color=look.colour, marker=look.marker, markevery=(first, every))
        line.set(drawstyle="steps-post", linewidth=1.3)


def _factors(decades: float) -> list[float]:
    if decades > 2.6:
        return [10**power for power in range(0, 12, math.ceil(decades / 5))]
    return [1, 1.5, 2, 3, 5, 10] if decades < 1.05 else [1, 3, 10, 30, 100, 300]


def _frame_values(panel: Axes, values: Floats, best: float) -> None:
    """A first bound can be so far off that nothing else would show."""
    near = values[np.abs(values - best) <= 2 * max(abs(best), 1)]
    low, high = np.append(near, best).min(), np.append(near, best).max()
    margin = 0.06 * (high - low) or 0.01 * max(abs(best), 1)
    panel.axhline(best, color=INK, linestyle="--", linewidth=1, zorder=1.8)
    panel.set_ylim(low - margin, high + margin)
    panel.yaxis.set_major_formatter(lambda value, _: f"{value:.6g}".replace("-", "−"))
