"""The bias-corrected and accelerated (BCa) bootstrap of a mean, resampling within strata."""

import numpy as np
from scipy.special import ndtr, ndtri

from pipeline.statistics.samples import Codes, Floats, Samples

_BATCHES, _RESAMPLES_PER_BATCH = 5, 1000


def bootstrap_interval(samples: Samples, level: float, wanted: np.ndarray) -> tuple[Floats, Floats]:
    """The lower and upper ends for the groups marked in `wanted`, each of which must vary."""
    members = np.split(np.argsort(samples.group, kind="stable"), np.cumsum(samples.count)[:-1])
    errors = np.array(
        [
            _error_quantiles(samples.influence[members[g]], samples.stratum[members[g]], level)
            for g in np.flatnonzero(wanted)
        ]
    )
    return samples.mean[wanted] + errors[:, 0], samples.mean[wanted] + errors[:, 1]


def _error_quantiles(influence: Floats, stratum: Codes, level: float) -> Floats:
    # A fresh stream per group keeps an interval the same whatever else is in the table.
    random = np.random.default_rng(0)
    errors = np.zeros((_BATCHES, _RESAMPLES_PER_BATCH))
    for code in np.unique(stratum):
        terms, repeats = np.unique(influence[stratum == code], return_counts=True)
        for batch in errors:
            batch += random.multinomial(repeats.sum(), repeats / repeats.sum(), len(batch)) @ terms
    bias = ndtri(np.mean(np.sign(-errors.round(12)) + 1) / 2)
    acceleration = (influence**3).sum() / (6 * (influence**2).sum() ** 1.5)
    z = bias + ndtri((1 + level) / 2) * np.array([-1, 1])
    return np.quantile(errors, ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-9)))
