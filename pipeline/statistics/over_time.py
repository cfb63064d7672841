"""What the stored traces tell: the state at any time, the primal integral, and shorter limits."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.statistics.quality import best_found, sense
from pipeline.statistics.rows import rows_of, with_all_axes, with_plain_columns
from pipeline.statistics.samples import Floats
from pipeline.trace import as_text, points_of


def steps_of(trace: str, objective: float, bound: float) -> Floats:
    """Rows of seconds, objective and bound. The last has the exact values."""
    steps = np.array(points_of(trace, objective)).reshape(-1, 3)
    if not math.isfinite(bound):
        # As under a heuristic rule, whose bounds are not the original's.
        steps[:, 2] = np.nan
    steps[-1:, 1:] = objective, bound if math.isfinite(bound) else np.nan
    return steps


def state_at(steps: Floats, seconds: Floats | float) -> Floats:
    """The objective and the bound at these times, with NaN before the first."""
    padded = np.vstack(([np.nan] * 2, steps[:, 1:]))
    return padded[steps[:, 0].searchsorted(seconds, side="right")]


def primal_gap(values: Floats, best: float, sign: float, least_scale: float = 1e-300) -> Floats:
    """Berthold's, from 0 to 1: it is 1 with no value, or with one of the other sign."""
    scale = np.maximum(np.maximum(np.abs(values), abs(best)), least_scale)
    return np.nan_to_num((sign * (values - best) / scale).clip(0, 1), nan=1.0)


def primal_integral(steps: Floats, delay: float, horizon: float, best: float, sign: float) -> float:
    """The primal gap's integral up to `horizon`, for a solve that began after `delay`."""
    if not len(steps) or math.isnan(best):
        return math.nan
    times = np.minimum([0, *(delay + steps[:, 0]), horizon], horizon)
    return float(np.diff(times) @ [1, *primal_gap(steps[:, 1], best, sign)])


def traces(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each stored point of each solve, with `seconds`, `objective` and `bound`."""
    dataset = with_all_axes(dataset)
    text = dataset.get("solve_trace", xr.full_like(dataset.status, ""))
    rows = rows_of(text != "", solve_trace=text, objective=dataset.objective, bound=dataset.bound)
    steps = [*map(steps_of, rows.solve_trace, rows.objective, rows.bound)]
    labels = rows[list(text.dims)].iloc[np.repeat(np.arange(len(rows)), list(map(len, steps)))]
    points = pd.DataFrame(
        np.vstack([np.zeros((0, 3)), *steps]), columns=["seconds", "objective", "bound"]
    )
    return pd.concat([with_plain_columns(labels.reset_index(drop=True)), points], axis=1)


def cut_to(dataset: xr.Dataset, limit: float) -> xr.Dataset:
    """As if every solve had had this limit. One that ran longer has what its trace held by then."""
    had_longer = dataset.time_limit > limit
    if not had_longer.any():
        return dataset
    is_cut = had_longer & (dataset.solve_seconds > limit)
    state = np.full((*is_cut.shape, 2), np.nan)
    if "solve_trace" in dataset:
        parts = [
            dataset[k].transpose(*is_cut.dims).values for k in ("solve_trace", "objective", "bound")
        ]
        traced = parts[0].astype(object)
        for at in map(tuple, np.argwhere(is_cut.values)):
            state[at] = state_at(steps := steps_of(*(part[at] for part in parts)), limit)
            base = np.nan_to_num(state[at][0])
            early = steps[steps[:, 0] <= limit] - [0, base, base]
            traced[at] = (
                as_text([*map(tuple, early), (limit, *(state[at] - base))]) if len(steps) else ""
            )
        dataset = dataset.assign(solve_trace=is_cut.copy(data=traced))
    objective, bound = (is_cut.copy(data=values) for values in np.moveaxis(state, -1, 0))
    instead = {"objective": objective, "bound": bound.fillna(-sense(dataset) * np.inf)}
    instead |= {"solve_seconds": limit, "nodes": np.nan, "support": np.nan, "status": "time_limit"}
    return dataset.assign(
        {name: dataset[name].where(~is_cut, value) for name, value in instead.items()},
    ).assign(
        time_limit=dataset.time_limit.clip(max=limit),
        best_found=best_found(dataset),
        objective_sense=sense(dataset),
    )
