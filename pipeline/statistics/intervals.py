"""Confidence intervals for the mean of values in [0, 1], one value per instance."""

from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from iqp_core import InputError
from pipeline.statistics.bootstrap import bootstrap_interval
from pipeline.statistics.distribution_free import distribution_free_interval
from pipeline.statistics.samples import Floats, Samples

METHODS = ("auto", "t", "bootstrap", "distribution-free")
HIGHEST_LEVEL = 0.9999
# Fewer instances than this away from the commonest value say too little about the spread.
_UNTIED_FOR_T = 4
# A mean within this many standard errors of 0 or 1 rests on a few instances in a long tail.
_CLEARANCE_FOR_T = 4


class Interval(NamedTuple):
    """A mean, its confidence interval, and the method that gave the interval."""

    mean: float
    low: float
    high: float
    method: str


class Intervals(NamedTuple):
    """An `Interval` per group: NaN and "" for a group with no values."""

    mean: Floats
    low: Floats
    high: Floats
    method: np.ndarray


def check_interval(method: str, level: float) -> None:
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Choose from: {', '.join(METHODS)}.")
    if not (isinstance(level, Real) and 0.5 <= level <= HIGHEST_LEVEL):
        raise InputError(
            f"level={level} is not valid: give a number from 0.5 to {HIGHEST_LEVEL}, such as 0.95."
        )


def mean_interval(values: ArrayLike, method: str = "auto", level: float = 0.95) -> Interval:
    """The interval for the mean of independent values in [0, 1]. NaN is left out."""
    sample = np.asarray(values, dtype=float).ravel()
    if ((sample < 0) | (sample > 1)).any():
        raise InputError("The values must lie in [0, 1]: give rates, not percentages or counts.")
    mean, low, high, used = row_intervals(sample[None], method, level)
    return Interval(float(mean[0]), float(low[0]), float(high[0]), used[0])


def row_intervals(rows: Floats, method: str = "auto", level: float = 0.95) -> Intervals:
    """One interval for each row of a matrix."""
    row = np.repeat(np.arange(len(rows)), rows.shape[1])
    return intervals(Samples.of(rows.ravel(), row, row, len(rows)), method, level)


def intervals(samples: Samples, method: str, level: float) -> Intervals:
    """One interval per group. Where `method` cannot give one, it is distribution-free."""
    check_interval(method, level)
    low, high = np.full((2, samples.groups), np.nan)
    used = np.full(samples.groups, "", dtype=object)
    usable = _supports_t(samples) if method == "auto" else samples.untied > 0
    if method == "bootstrap" and usable.any():
        low[usable], high[usable] = bootstrap_interval(samples, level, usable)
        used[usable] = "bootstrap"
    elif method in ("auto", "t"):
        margin = np.where(usable, t_margin(samples, level), np.nan)
        low, high = samples.mean - margin, samples.mean + margin
        used[usable] = "t"
    rest = (samples.count > 0) & ~(high > low)
    if rest.any():
        low[rest], high[rest] = distribution_free_interval(samples, level, rest)
        used[rest] = "distribution-free"
    mean = samples.mean.clip(0, 1)
    return Intervals(mean, low.clip(0, mean), high.clip(mean, 1), used)


def t_margin(samples: Samples, level: float) -> Floats:
    """Student's half-width. NaN with no spread."""
    error, freedom = samples.standard_error
    return np.where(samples.untied > 0, stdtrit(freedom, (1 + level) / 2) * error, np.nan)


def _supports_t(samples: Samples) -> np.ndarray:
    error, _ = samples.standard_error
    clearance = np.minimum(samples.mean, 1 - samples.mean)
    return (samples.untied >= _UNTIED_FOR_T) & (clearance >= _CLEARANCE_FOR_T * error)
