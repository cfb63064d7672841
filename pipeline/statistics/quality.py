"""How good each solve's answer is: its gap, and its distance from the best known value."""

import numpy as np
import xarray as xr

from pipeline.schema import PROOFS

# Objectives are exact, but a published value may have been summed in floats.
_NOISE = 1e-9


def sense(dataset: xr.Dataset) -> xr.DataArray:
    """1 for a minimisation and −1 for a maximisation. In older stores, only a gap shows it."""
    stored = dataset.get("objective_sense")
    if stored is not None and (stored.notnull() | dataset.variable_count.isnull()).all():
        return stored
    is_maximised = (dataset.bound > dataset.objective).any(("rules", "solver"))
    shown = 1.0 - 2 * is_maximised
    return shown if stored is None else stored.fillna(shown)


def best_found(dataset: xr.Dataset) -> xr.DataArray:
    """The best objective of any solve of each instance."""
    sign = sense(dataset)
    least = (sign * dataset.objective).reduce(np.fmin.reduce, ("rules", "solver"))
    return sign * np.fmin(least, sign * dataset.get("best_found", np.nan))


def reference(dataset: xr.Dataset) -> xr.DataArray:
    """The best known value, or else the best found. That also stands in for its rounded form."""
    found = best_found(dataset)
    if "best_known" not in dataset:
        return found
    return dataset.best_known.where(
        abs(dataset.best_known - found.fillna(np.inf)) > _slack(dataset), found
    )


def gap(solves: xr.Dataset) -> xr.DataArray:
    """At most 1, which is also the gap of a solve with no point or no bound."""
    gaps = abs(solves.objective - solves.bound) / abs(solves.objective).clip(min=1)
    return gaps.clip(max=1).fillna(1).where(~solves.status.isin(PROOFS), 0)


def distance(solves: xr.Dataset, best: xr.DataArray, sign: xr.DataArray) -> xr.DataArray:
    """How much worse than `best`, as a share of it. At most 1, and 1 with no point."""
    shortfall = (solves.objective - best) * sign / abs(best).clip(min=1)
    return shortfall.clip(-1, 1).fillna(1).where(best.notnull()) + 0.0


def beats_best_known(dataset: xr.Dataset) -> xr.DataArray:
    """For each instance."""
    return sense(dataset) * (dataset.best_known - best_found(dataset)) > _slack(dataset)


def contradicts_best_known(dataset: xr.Dataset) -> xr.DataArray:
    """For each solve: whether its proof or its bound rules that value out."""
    return (dataset.bound - dataset.best_known) * sense(dataset) > _slack(dataset)


def _slack(dataset: xr.Dataset) -> xr.DataArray:
    return dataset.best_known_rounding + _NOISE * abs(dataset.best_known)
