"""Statistics over the rows of a table, a result per combination of the axes that are not pooled."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from iqp_core import InputError
from pipeline.statistics.aliases import counted_once
from pipeline.statistics.intervals import Intervals, intervals
from pipeline.statistics.rows import cell_axes, varying_axes, with_all_axes, with_plain_columns
from pipeline.statistics.samples import Codes, Floats, Samples

Pool = str | Sequence[str]


def ready_to_pool(dataset: xr.Dataset, pool: Pool) -> xr.Dataset:
    """With every axis, and with no instance that pooling would count under two names."""
    dataset = with_all_axes(dataset)
    return counted_once(dataset) if "family" in pooled_axes(dataset, pool) else dataset


def pooled_axes(dataset: xr.Dataset, pool: Pool) -> list[str]:
    """Check the names in `pool`. "folder" stands for the models within each folder."""
    names, axes = [pool] if isinstance(pool, str) else list(pool), cell_axes(dataset)
    if names == ["folder"] and "model" in axes:
        if "folder" not in dataset.coords:
            raise InputError("This store does not say its models' folders. Run its sweep again.")
        return names
    for name in names:
        if name not in axes:
            choices = ", ".join(axes + ["folder"] * ("model" in axes))
            raise InputError(f"Cannot pool over {name!r}. Choose from: {choices}.")
    if "family" in names:
        # An axis with one value, which some family lacks, would still tell the families apart.
        names += [a for a in axes if dataset.sizes[a] == 2 and a not in varying_axes(dataset)]
    return [axis for axis in axes if axis in names]


class Grouping:
    """Rows grouped by the columns `by`. The columns `pooled` divide a group into cells."""

    def __init__(self, rows: pd.DataFrame, by: Sequence[str], pooled: Sequence[str]) -> None:
        self._group = _codes(rows, by)
        self._cell = _codes(rows, [*by, *pooled]) if pooled else self._group
        first = np.unique(self._group, return_index=True)[1]
        self.table = with_plain_columns(rows[list(by)].iloc[first].reset_index(drop=True))
        self._rows_are_models = "model" in by

    @classmethod
    def over(cls, dataset: xr.Dataset, rows: pd.DataFrame, pool: Pool, *more: str) -> "Grouping":
        """Group by the dataset's cell axes outside `pool`, then by the columns `more`."""
        pooled = pooled_axes(dataset, pool)
        if pooled == ["folder"]:
            folders = pd.Categorical(dataset.folder.values.tolist())[
                rows.model.cat.codes.to_numpy()
            ]
            return cls(rows.assign(folder=folders), ["folder", *more], ["model"])
        kept = [axis for axis in cell_axes(dataset) if axis not in pooled]
        return cls(rows, [*kept, *more], pooled)

    def count(self, mask: ArrayLike) -> Codes:
        return np.bincount(self._group[np.asarray(mask, dtype=bool)], minlength=len(self.table))

    def samples(self, values: ArrayLike) -> Samples:
        return Samples.of(np.asarray(values, dtype=float), self._group, self._cell, len(self.table))

    def mean(self, values: ArrayLike) -> Floats:
        return self.samples(values).mean

    def intervals(self, values: ArrayLike, method: str, level: float) -> Intervals:
        result = intervals(self.samples(values), method, level)
        if self._rows_are_models:
            # A user's model is no random draw, so its rate has no sampling error.
            result.low[:] = result.high[:] = np.nan
            result.method[result.method != ""] = "exact"
        return result


def _codes(rows: pd.DataFrame, columns: Sequence[str]) -> Codes:
    return rows.groupby(list(columns), observed=True, dropna=False).ngroup().to_numpy(dtype=np.intp)
