"""Two sets of results as one, in which a result that both hold counts once."""

import numpy as np
import xarray as xr

from pipeline.statistics.rows import has_failed

_PROGRESS = {"not_requested": 0, "pending": 1, "failed": 2}
_COMPLETE = 3
_BLANKS = {"reduce_status": "not_requested", "status": "not_requested", "failure": ""}


def aligned(*parts: xr.Dataset) -> tuple[xr.Dataset, ...]:
    """Each on the grid that spans them all."""
    text = [{name: part[name].astype(object) for name in _BLANKS if name in part} for part in parts]
    return xr.align(*map(xr.Dataset.assign, parts, text), join="outer", fill_value=_BLANKS)


def merge(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Of two aligned datasets. The first's result is kept, unless the second got further."""
    is_ahead = {
        axis: _progress(first[state]) >= _progress(second[state])
        for axis, state in (("solver", "status"), ("rules", "reduce_status"))
        if state in first
    }
    merged = first.copy()
    for name, variable in first.data_vars.items():
        keep = variable != "" if name == "failure" else variable.notnull()
        if name not in ("verified", "keeps_optimum"):
            keep = next((ahead for axis, ahead in is_ahead.items() if axis in variable.dims), keep)
        merged[name] = variable.where(keep, second.get(name, np.nan))
    if not _BLANKS.keys() <= merged.data_vars.keys():
        return merged
    mended = (has_failed(first) | has_failed(second)) & ~has_failed(merged)
    return merged.assign(failure=merged.failure.where(~mended, ""))


def _progress(status: xr.DataArray) -> xr.DataArray:
    progress = xr.full_like(status, _COMPLETE, dtype=np.int8)
    for name, rank in _PROGRESS.items():
        progress = progress.where(status != name, rank)
    return progress
