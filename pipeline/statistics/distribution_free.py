"""Gaffke's bound on the mean of values in [0, 1].

Add the value 1 to the sample, and average it with uniformly random weights that sum to 1. The upper
bound is a quantile of that average. On values that are all 0 or 1 it is the Clopper–Pearson bound.
"""

import numpy as np
from scipy.special import ndtr

from pipeline.statistics.samples import Codes, Floats, Samples, distinct_values

_BISECTIONS = 28


def distribution_free_interval(
    samples: Samples, level: float, wanted: np.ndarray
) -> tuple[Floats, Floats]:
    """The lower and upper ends for the groups marked in `wanted`, none of them empty."""
    chosen = wanted[samples.group]
    group = (np.cumsum(wanted) - 1)[samples.group[chosen]]
    values, weights = samples.values[chosen], samples.weights[chosen]
    # Unequal weights are moved into the values, which then still lie in [0, 1].
    heaviest = np.zeros(wanted.sum())
    np.maximum.at(heaviest, group, weights)
    share, scale = weights / heaviest[group], heaviest * samples.count[wanted]
    tail = (1 - level) / 2
    return (
        1 - scale * _upper_bound(share * (1 - values), group, tail),
        scale * _upper_bound(share * values, group, tail),
    )


def _upper_bound(values: Floats, group: Codes, tail: float) -> Floats:
    """The quantile, by the Lugannani–Rice saddlepoint formula.

    With gaps g = 1 − value and exponential E, the average exceeds 1 − t when Σ E·(t − g) > 0. For
    any pole a > 0, the mean t of the gaps under weights 1 / (a + g) has its saddlepoint at
    1 / (a + t). So one bisection on the pole finds t, with no inner root to solve for.
    """
    groups = group.max() + 1
    group, gap, repeats = distinct_values(
        np.concatenate((group, np.arange(groups))), np.concatenate((1 - values, np.zeros(groups)))
    )

    def total(terms: Floats) -> Floats:
        return np.bincount(group, repeats * terms).astype(float, copy=False)

    # Scaling the gaps to at most 1 lets one bracket serve every group.
    widest = np.full(groups, np.finfo(float).tiny)
    np.maximum.at(widest, group, gap)
    gap = gap / widest[group]
    low, high = np.full(groups, -25.0), np.full(groups, 9.0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        pole = np.exp(middle)
        weight = 1 / (pole[group] + gap)
        t = total(weight * gap) / total(weight)
        tilt = (t[group] - gap) * weight
        with np.errstate(divide="ignore", invalid="ignore"):
            w = np.sqrt(-2 * total(np.log1p(tilt)))
            u = np.sqrt(total(tilt**2))
            beyond = ndtr(-w) + np.exp(-(w**2) / 2) / np.sqrt(2 * np.pi) * (1 / u - 1 / w)
        too_far = beyond < tail
        low, high = np.where(too_far, middle, low), np.where(too_far, high, middle)
    return 1 - t * widest
