"""Which axis runs along a figure, which divide it into panels, and which are pooled."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from pipeline.report.sheet import Sheet
from pipeline.schema import PARAMETER, is_not_taken
from pipeline.statistics.rows import cell_axes, varying_axes
from pipeline.tables.closing import axes_to_pool
from pipeline.tables.display import label
from pipeline.wording import listed

MAX_MODELS = 40
# The share of an axis that one character of a tick label takes.
_CHARACTER_WIDTH = 0.04
_NAME_LENGTH = 22
_AXIS_TITLES = {
    "n": "variables, n",
    "m": "inequality rows, m",
    "correlation": "correlation",
    "capacity": "capacity",
    "equalities": "equality rows",
}
_PANEL_ORDER = ("equalities", "capacity", "correlation", "n", "m")


@dataclass(frozen=True)
class Layout:
    """`along` takes the `values` shown; `panels` has a row per panel and a column per facet."""

    along: str
    values: list
    panels: pd.DataFrame
    pooled: list[str]
    note: str
    axis_title: str = ""

    @property
    def is_numeric(self) -> bool:
        return all(type(value) in (int, float) and math.isfinite(value) for value in self.values)

    @property
    def is_sideways(self) -> bool:
        """Models run down the page, so that their names can be read."""
        return self.along == "model"

    def sheet(self, name: str) -> Sheet:
        if self.is_sideways:
            names = max(map(len, _shortened(self.values)))
            size = (4.6, 1.0 + 0.26 * len(self.values))
            return Sheet(name, [""], 1, size, left=0.25 + 0.075 * names)
        titles = [_title(setting) for setting in self.settings()]
        return Sheet(name, titles, _columns(self.panels))

    def settings(self) -> list[dict]:
        return self.panels.to_dict("records") or [{}]

    def rows(self, table: pd.DataFrame, setting: dict) -> pd.DataFrame:
        """The rows of `table` that belong in one panel."""
        chosen = table[self.along].isin(self.values)
        for axis, value in setting.items():
            chosen &= table[axis].isin([value])
        return table[chosen]

    def positions(self, rows: pd.DataFrame, evenly: bool = False) -> np.ndarray:
        """Where rows fall on an axis that runs from 0 to len(values) − 1."""
        return self._places(evenly)[pd.Index(self.values).get_indexer(rows[self.along])]

    def frame(self, sheet: Sheet, panel: Axes, measure: str, evenly: bool = False) -> None:
        """Draw the axes of a panel whose measure is a percentage."""
        places, percentages = self._places(evenly), [0, 25, 50, 75, 100]
        margin = 0.6 if evenly or len(places) == 1 or not self.is_numeric else 0.05 * places[-1]
        if self.is_sideways:
            panel.set(xlim=(-3, 103), xticks=percentages, ylim=(places[-1] + 0.6, -0.6))
            panel.set_yticks(places, _shortened(self.values))
            sheet.label_axes(panel, measure)
        else:
            labels = _shortened(self.values)
            ticks = _spaced(places, max(map(len, labels)))
            panel.set(ylim=(-4, 104), yticks=percentages, xlim=(-margin, places[-1] + margin))
            panel.set_xticks(places[ticks], [labels[i] for i in ticks])
            scale = " (log scale)" if self._is_logarithmic and not evenly else ""
            sheet.label_axes(panel, self.axis_title + scale, measure)
        panel.grid(axis="both" if self.is_sideways else "y")

    @property
    def _is_logarithmic(self) -> bool:
        return (
            self.is_numeric and len(self.values) > 2 and 0 < 10 * self.values[0] <= self.values[-1]
        )

    def _places(self, evenly: bool) -> np.ndarray:
        if evenly or not self.is_numeric or len(self.values) == 1:
            return np.arange(len(self.values), dtype=float)
        scaled = np.log(self.values) if self._is_logarithmic else np.array(self.values, dtype=float)
        return (scaled - scaled[0]) / np.ptp(scaled) * (len(scaled) - 1)


def choose_layout(dataset: xr.Dataset, summary: pd.DataFrame, max_panels: int) -> Layout:
    """Run along n where that leaves few enough panels, and otherwise along the longest axis."""
    if "model" in dataset.dims:
        return _model_layout(summary)
    own = [axis for axis in cell_axes(dataset) if axis not in _PANEL_ORDER]
    varying = [axis for axis in (*own, *_PANEL_ORDER) if axis in varying_axes(dataset)]

    def combinations(axes: list[str]) -> pd.DataFrame:
        return summary[axes].drop_duplicates().sort_values(axes) if axes else pd.DataFrame()

    def panels_beside(along: str) -> int:
        return len(combinations([axis for axis in varying if axis != along]))

    candidates = [axis for axis in (*_AXIS_TITLES, *own) if axis in varying and axis != "family"]
    along = (candidates or ["n" if "n" in dataset.dims else "family"])[0]
    if candidates and (along != "n" or panels_beside(along) > 24):
        along = min(candidates, key=panels_beside)
    others = [axis for axis in varying if axis != along]
    pooled = axes_to_pool(summary, others, max_panels)
    note = f"Averaged over {listed(pooled)}." if pooled else ""
    if pooled and len(combinations(varying)) < math.prod(summary[varying].nunique(dropna=False)):
        note += " The grid is incomplete, so neighbouring points may average different values."
    labels = dataset[along]
    values = labels.values[labels.to_index().isin(summary[along])].tolist()
    is_ours = labels.attrs.get("long_name") != PARAMETER
    title = _AXIS_TITLES.get(along, along) if is_ours else along
    panels = combinations([axis for axis in others if axis not in pooled])
    return Layout(along, values, panels, pooled, note, title)


def _model_layout(summary: pd.DataFrame) -> Layout:
    best = summary.groupby("model").removed_rate_mean.max().dropna()
    names = best.sort_values(ascending=False, kind="stable").index.tolist()
    note = ""
    if len(names) > MAX_MODELS:
        note = f"Shows {MAX_MODELS} of the {len(names):,} models, evenly spaced in order of rate."
        names = [names[round(i)] for i in np.linspace(0, len(names) - 1, MAX_MODELS)]
    return Layout("model", names, pd.DataFrame(), [], note)


def _title(setting: dict) -> str:
    # No-break spaces keep each setting on one line.
    taken = {axis: label(value) for axis, value in setting.items() if not is_not_taken(value)}
    unbroken = {axis: text.replace(" ", "\xa0") for axis, text in taken.items()}
    parts = [text if axis == "family" else f"{axis} {text}" for axis, text in unbroken.items()]
    if len(parts) > 2:
        parts = [part.replace("correlation", "corr.") for part in parts]
    return ", ".join(part.replace(" ", "\xa0=\xa0") for part in parts)


def _columns(panels: pd.DataFrame) -> int:
    """As many as the last facet has values, so that each column means one thing."""
    if panels.empty:
        return 1
    last = panels.iloc[:, -1].nunique()
    return last if 2 <= last <= 4 else 3


def _spaced(places: np.ndarray, characters: int) -> list[int]:
    """The places that can carry a label without crowding the one before."""
    chosen = [0]
    for i, place in enumerate(places):
        if place - places[chosen[-1]] > places[-1] * _CHARACTER_WIDTH * (characters + 0.7):
            chosen.append(i)
    return chosen


def _shortened(values: list) -> list[str]:
    """Long names lose their middle, or what they all share, but never what tells them apart."""
    names = [label(value) for value in values]
    shared = next((i for i, ours in enumerate(zip(*names, strict=False)) if len({*ours}) > 1), 0)
    tails = [f"…{name[shared - 3 :]}" if shared > 4 else name for name in names]
    for half in range(_NAME_LENGTH // 2, max(map(len, names), default=0)):
        for texts in (names, tails):
            cut = [t if len(t) <= 2 * half else f"{t[: half - 1]}…{t[-half:]}" for t in texts]
            if len(set(cut)) == len(set(names)):
                return cut
    return names
