"""Two sets of results as one, in which a result that both hold counts once."""

import numpy as np
import xarray as xr

from pipeline.schema import BLANKS, OPTIONAL_VARIABLES
from pipeline.statistics.rows import has_failed

_PROGRESS = {"not_requested": 0, "pending": 1, "failed": 2, "not_applicable": 2}
_COMPLETE = 3


def aligned(*parts: xr.Dataset) -> tuple[xr.Dataset, ...]:
    """Each on the grid that spans them all."""
    text = [{name: part[name].astype(object) for name in BLANKS if name in part} for part in parts]
    return xr.align(*map(xr.Dataset.assign, parts, text), join="outer", fill_value=BLANKS)


def merge(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Of two aligned datasets. The first's result is kept, unless the second got further."""
    is_ahead = {
        axis: _progress(first[state]) >= _progress(second[state])
        for axis, state in (("solver", "status"), ("rules", "reduce_status"))
        if state in first
    }
    lacking = [
        name for name in second.data_vars if name in OPTIONAL_VARIABLES and name not in first
    ]
    merged = first.assign({k: xr.full_like(second[k], BLANKS.get(str(k), np.nan)) for k in lacking})
    for name, variable in list(merged.data_vars.items()):
        keep = variable != "" if name == "failure" else variable.notnull()
        if name not in ("verified", "keeps_optimum"):
            keep = next((ahead for axis, ahead in is_ahead.items() if axis in variable.dims), keep)
        merged[name] = variable.where(keep, second.get(name, BLANKS.get(str(name), np.nan)))
    if not {"reduce_status", "status", "failure"} <= merged.data_vars.keys():
        return merged
    mended = (has_failed(first) | has_failed(second)) & ~has_failed(merged)
    return merged.assign(failure=merged.failure.where(~mended, ""))


def _progress(status: xr.DataArray) -> xr.DataArray:
    progress = xr.full_like(status, _COMPLETE, dtype=np.int8)
    for name, rank in _PROGRESS.items():
        progress = progress.where(status != name, rank)
    return progress
