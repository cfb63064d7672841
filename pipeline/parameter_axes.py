"""Between labels such as "mylab.peel with depth=2", and a dimension or column for `depth`."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.schema import BLANKS, NOT_TAKEN, PARAMETER_OF, as_labels, is_not_taken, ordered_values
from pipeline.variants import Variant, axes_of, grouped, value_of

_STATES = {"rules": "reduce_status", "solver": "status"}


def parameter_axes(dataset: xr.Dataset) -> dict[str, str]:
    """Of a stacked dataset: each parameter, with "rules" or "solver"."""
    present = (dim for dim in PARAMETER_OF if dim in dataset.dims)
    return {axis: dim for dim in present for axis in axes_of(dataset[dim].values.tolist())}


def unstacked(dataset: xr.Dataset) -> xr.Dataset:
    """With a dimension for each parameter. What does not take one lies at its label NaN."""
    for dim in dict.fromkeys(parameter_axes(dataset).values()):
        columns = _columns(dataset[dim].values.tolist(), dim)
        labels = {axis: ordered_values(values) for axis, values in columns.items()}
        labels[dim] = list(dict.fromkeys(columns[dim]))
        source = np.full([len(values) for values in labels.values()], -1)
        places = tuple(pd.Index(labels[axis]).get_indexer(columns[axis]) for axis in columns)
        source[places] = np.arange(dataset.sizes[dim])
        spread = {}
        for name, variable in dataset.data_vars.items():
            if dim in variable.dims:
                at = variable.dims.index(dim)
                blank = np.full(variable.isel({dim: [0]}).shape, BLANKS.get(str(name), np.nan))
                values = np.concatenate((variable.values, blank), at).take(source, at)
                dims = (*variable.dims[:at], *labels, *variable.dims[at + 1 :])
                spread[name] = (dims, values, variable.attrs)
        described = {axis: {"long_name": PARAMETER_OF[dim]} for axis in labels}
        described[dim] = dataset[dim].attrs
        coordinates = {axis: (axis, np.array(labels[axis]), described[axis]) for axis in labels}
        dataset = dataset.drop_dims(dim).assign_coords(coordinates).assign(spread)[list(dataset)]
    return dataset


def stacked(dataset: xr.Dataset) -> xr.Dataset:
    """With a label for each variant that was asked for, and no dimension for any parameter."""
    for dim, description in PARAMETER_OF.items():
        axes = [
            str(k) for k, c in dataset.coords.items() if c.attrs.get("long_name") == description
        ]
        if not axes or dim not in dataset.dims:
            continue
        dims = [dim, *(axis for axis in axes if axis in dataset.dims)]
        state = dataset.get(_STATES[dim])
        if state is None:
            asked = next(v for v in dataset.data_vars.values() if dim in v.dims).notnull()
        else:
            asked = state != "not_requested"
        asked = asked.any([d for d in asked.dims if d not in dims]).transpose(*dims)
        chosen = asked.values.nonzero() if asked.any() else np.zeros((len(dims), 1), dtype=int)
        dataset = dataset.isel(
            {d: xr.Variable("_variant", at) for d, at in zip(dims, chosen, strict=True)}
        )
        names, *columns = (
            np.broadcast_to(dataset[k], len(chosen[0])).tolist() for k in (dim, *axes)
        )
        labels = [
            Variant(
                name,
                {a: _value(v) for a, v in zip(axes, values, strict=True) if not is_not_taken(v)},
            ).label
            for name, *values in zip(names, *columns, strict=True)
        ]
        attributes = dataset[dim].attrs
        dataset = dataset.drop_vars([dim, *axes]).rename_dims(_variant=dim)
        dataset = dataset.assign_coords({dim: (dim, labels, attributes)}).sel(
            {dim: grouped(labels)}
        )
    return dataset


def with_parameter_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The names alone under `rules` and `solver`, each followed by its parameters."""
    for dim in (dim for dim in PARAMETER_OF if dim in table):
        codes, labels = pd.factorize(table[dim])
        if len(columns := _columns(labels.tolist(), dim)) > 1:
            place, table = table.columns.get_loc(dim), table.drop(columns=dim)
            for axis, values in reversed(columns.items()):
                table.insert(place, axis + "_" * (axis in table), np.array(values)[codes])
    return table


def _columns(labels: list[str], dim: str) -> dict[str, list[Any]]:
    variants = list(map(Variant.of, labels))
    return {dim: [name for name, _ in variants]} | {
        axis: as_labels([settings.get(axis, NOT_TAKEN) for _, settings in variants])
        for axis in axes_of(labels)
    }


def _value(label: Any) -> Any:
    """An axis of several types holds them all as text."""
    return value_of(label) if isinstance(label, str) and not label.startswith("'") else label
