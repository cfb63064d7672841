"""The rule behind `precision=`: how many replicates a cell needs."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pipeline.schema import json_attribute
from pipeline.statistics.intervals import row_intervals
from pipeline.statistics.rows import cell_axes
from pipeline.statistics.samples import Codes, Floats
from pipeline.statistics.summary import on_rate, summarize

# Every look at the data is a chance to stop on a luckily small variance, so looks are few: each
# aims past the estimated need, and grows the sample by a fair step.
_OVERSHOOT = 1.1
_LEAST_GROWTH = 1.25
# A small sample's estimate of the need is rough, so it is not followed far.
_MOST_GROWTH = 4


def replicates_needed(rates: ArrayLike, precision: float, max_replicates: int) -> int:
    """The total number of replicates a cell should have next; its present number means stop.

    `rates` has a row per replicate so far and a column per rule set, with NaN for failures. The
    cell stops once every default 95% interval has a half-width of at most `precision`.
    """
    columns = np.asarray(rates, dtype=float)
    count = len(columns)
    if not columns.size or count >= max_replicates:
        return count
    samples = columns.reshape(1, count, -1)
    return int(next_counts(samples, np.array([count]), precision, max_replicates)[0])


def next_counts(samples: Floats, counts: Codes, precision: float, max_replicates: int) -> Codes:
    """The rule for many cells at once. `samples` is cell × replicate × rule set, NaN-padded."""
    result = row_intervals(samples.transpose(0, 2, 1).reshape(-1, samples.shape[1]))
    growth = _growth_needed((result.high - result.low) / 2, result.method, precision)
    growth = np.nan_to_num(growth).reshape(len(samples), -1).max(axis=1)
    wanted = np.ceil(counts * np.clip(_OVERSHOOT * growth, _LEAST_GROWTH, _MOST_GROWTH))
    return np.where(growth > 1, wanted.clip(max=max_replicates), counts).astype(np.intp)


class Savings(NamedTuple):
    """What `precision=` used, and what one count for every cell would have used."""

    precision: float
    cells: int
    cells_short: int
    instances: int
    uniform_replicates: int

    @property
    def saved(self) -> int:
        return self.cells * self.uniform_replicates - self.instances


def precision_savings(dataset: xr.Dataset) -> Savings | None:
    """None unless the sweep ran with `precision=`.

    The uniform count is what the neediest cell required, judging by all its replicates, which is
    usually fewer than it was given. So the rule's overshoot is not counted as a saving.
    """
    precision = json_attribute(dataset, "config").get("precision")
    if not precision or "replicate" not in dataset.dims:
        return None
    table = summarize(dataset).query("rules != 'none' and replicates > 0")
    if table.empty:
        return None
    table = pd.concat(
        [table, on_rate(table, "fixed"), on_rate(table, "removed")], ignore_index=True
    )
    half_width = (table.dominated_rate_high - table.dominated_rate_low).to_numpy() / 2
    growth = _growth_needed(half_width, table.method.to_numpy(), precision)
    sizes = {
        "used": table.replicates + table.failed,
        "needed": np.ceil(table.replicates * np.minimum(growth, 1)),
        "short": half_width > precision,
    }
    cell = table.groupby(cell_axes(dataset), dropna=False).ngroup()
    cells = pd.DataFrame(sizes).groupby(cell).max()
    uniform = max(cells.needed.max(), cells.used.min())
    return Savings(
        precision, len(cells), int(cells.short.sum()), int(cells.used.sum()), int(uniform)
    )


def _growth_needed(half_width: Floats, method: np.ndarray, precision: float) -> Floats:
    """A t interval shrinks as 1 / √count; a distribution-free one on tied values, as 1 / count."""
    return (half_width / precision) ** np.where(method == "t", 2, 1)
