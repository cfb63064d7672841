"""Statistics over the rows of a table, a result per combination of the axes that are not pooled."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from iqp_core import InputError
from pipeline.parameter_axes import parameter_axes
from pipeline.statistics.aliases import counted_once
from pipeline.statistics.intervals import Intervals, intervals
from pipeline.statistics.rows import (
    cell_axes,
    instance_axes,
    varying_axes,
    with_all_axes,
    with_plain_columns,
)
from pipeline.statistics.samples import Codes, Floats, Samples
from pipeline.variants import without

Pool = str | Sequence[str]


def ready_to_pool(dataset: xr.Dataset, pool: Pool) -> xr.Dataset:
    """With every axis, and with no instance that pooling would count under two names."""
    dataset = with_all_axes(dataset)
    return counted_once(dataset) if "family" in pooled_axes(dataset, pool) else dataset


def pooled_axes(dataset: xr.Dataset, pool: Pool) -> list[str]:
    """Check the names in `pool`. "folder" stands for the models within each folder."""
    names = [pool] if isinstance(pool, str) else list(pool)
    known = {axis.casefold(): axis for axis in parameter_axes(dataset)}
    found = {name: known.get(name.replace("/", ".").casefold()) for name in names}
    cells = _pooled_cells(dataset, [name for name in names if not found[name]])
    return [*cells, *filter(None, found.values())]


def _pooled_cells(dataset: xr.Dataset, names: list[str]) -> list[str]:
    axes = cell_axes(dataset)
    if names == ["folder"] and "model" in axes:
        if "folder" not in dataset.coords:
            raise InputError("This store does not say its models' folders. Run its sweep again.")
        return names
    for name in names:
        if name not in axes:
            choices = ", ".join([*axes, *["folder"] * ("model" in axes), *parameter_axes(dataset)])
            raise InputError(f"Cannot pool over {name!r}. Choose from: {choices}.")
    if "family" in names:
        # An axis with one value, which some family lacks, would still tell the families apart.
        names += [a for a in axes if dataset.sizes[a] == 2 and a not in varying_axes(dataset)]
    return [axis for axis in axes if axis in names]


class Grouping:
    """Rows grouped by the columns `by`. The columns `pooled` divide a group into cells.

    With the columns `instance`, a group's rows on one instance are repeats, and count as one.
    """

    def __init__(
        self,
        rows: pd.DataFrame,
        by: Sequence[str],
        pooled: Sequence[str],
        instance: Sequence[str] = (),
    ) -> None:
        self._run = _codes(rows, [*dict.fromkeys([*by, *instance])]) if instance else None
        self._group = _codes(rows, by)
        self._cell = _codes(rows, [*by, *pooled]) if pooled else self._group
        first = np.unique(self._group, return_index=True)[1]
        self.table = with_plain_columns(rows[list(by)].iloc[first].reset_index(drop=True))
        self._rows_are_models = "model" in by

    @classmethod
    def over(cls, dataset: xr.Dataset, rows: pd.DataFrame, pool: Pool, *more: str) -> "Grouping":
        """Group by the dataset's cell axes outside `pool`, then by the columns `more`."""
        pooled = pooled_axes(dataset, pool)
        parameters = [axis for axis in pooled if axis in parameter_axes(dataset)]
        pooled = [axis for axis in pooled if axis not in parameters]
        instance = instance_axes(dataset) if parameters else []
        rows = with_labels_pooled(rows, parameters)
        if pooled == ["folder"]:
            folders = pd.Categorical(dataset.folder.values.tolist())[
                rows.model.cat.codes.to_numpy()
            ]
            return cls(rows.assign(folder=folders), ["folder", *more], ["model"], instance)
        kept = [axis for axis in cell_axes(dataset) if axis not in pooled]
        return cls(rows, [*kept, *more], pooled, instance)

    def count(self, mask: ArrayLike) -> Codes:
        return np.bincount(self._group[np.asarray(mask, dtype=bool)], minlength=len(self.table))

    def samples(self, values: ArrayLike) -> Samples:
        """With one value for each instance."""
        values = np.asarray(values, dtype=float)
        if self._run is None:
            return Samples.of(values, self._group, self._cell, len(self.table))
        means, first = (
            pd.Series(values).groupby(self._run).mean(),
            np.unique(self._run, return_index=True)[1],
        )
        return Samples.of(means.to_numpy(), self._group[first], self._cell[first], len(self.table))

    def instances(self, mask: ArrayLike) -> Codes:
        """Like `count`, but repeats count once."""
        return (
            self.count(mask) if self._run is None else self.samples(np.where(mask, 1, np.nan)).count
        )

    def for_rows(self, by_group: Floats) -> Floats:
        return by_group[self._group]

    def total(self, counts: ArrayLike) -> Codes:
        return np.bincount(self._group, np.asarray(counts), len(self.table)).astype(np.intp)

    def mean(self, values: ArrayLike) -> Floats:
        return self.samples(values).mean

    def intervals(self, values: ArrayLike, method: str, level: float) -> Intervals:
        result = intervals(self.samples(values), method, level)
        if self._rows_are_models:
            # A user's model is no random draw, so its rate has no sampling error.
            result.low[:] = result.high[:] = np.nan
            result.method[result.method != ""] = "exact"
        return result


def with_labels_pooled(rows: pd.DataFrame, parameters: Sequence[str]) -> pd.DataFrame:
    """With these parameters left out of the labels of rule sets and solvers."""
    for dim in (dim for dim in ("rules", "solver") if parameters and dim in rows):
        codes, labels = pd.factorize(
            pd.Index([without(k, parameters) for k in rows[dim].cat.categories])
        )
        rows = rows.assign(**{dim: pd.Categorical.from_codes(codes[rows[dim].cat.codes], labels)})
    return rows


def _codes(rows: pd.DataFrame, columns: Sequence[str]) -> Codes:
    return rows.groupby(list(columns), observed=True, dropna=False).ngroup().to_numpy(dtype=np.intp)
