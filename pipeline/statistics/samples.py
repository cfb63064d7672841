"""Many samples in flat arrays, so that thousands of cells cost one pass."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]

# Values that agree to this many decimals are ties: 0.3 − 0.2 and 0.2 − 0.1 are the same gain.
TIE_DECIMALS = 12


@dataclass(frozen=True)
class Samples:
    """One value per instance. A group is one or more cells, which count equally in its mean.

    Variation is measured within strata. These are the cells, unless some cell of the group has a
    single instance: then the whole group is one stratum, which can only overstate the variance.
    """

    values: Floats
    weights: Floats
    group: Codes
    stratum: Codes
    groups: int

    @classmethod
    def of(cls, values: Floats, group: Codes, cell: Codes, groups: int) -> "Samples":
        """Leave out NaN. Every cell must lie within one group."""
        known = ~np.isnan(values)
        values, group, cell = values[known], group[known], cell[known]
        cell_size = np.bincount(cell)[cell]
        cells = np.rint(np.bincount(group, 1 / cell_size, groups))
        merged = np.bincount(group, cell_size < 2, groups) > 0
        stratum = np.unique(np.where(merged[group], -1 - group, cell), return_inverse=True)[1]
        return cls(values, 1 / (cells[group] * cell_size), group, stratum, groups)

    def total(self, terms: NDArray) -> Floats:
        """The sum of one term per instance, by group."""
        return np.bincount(self.group, terms, self.groups).astype(float)

    @cached_property
    def count(self) -> Codes:
        return np.bincount(self.group, minlength=self.groups)

    @property
    def sum(self) -> Floats:
        return self.total(self.values).round(9)

    @cached_property
    def mean(self) -> Floats:
        # Rounding makes the mean of equal values that value.
        mean = self.total(self.weights * self.values).round(14)
        return np.where(self.count > 0, mean, np.nan)

    @cached_property
    def influence(self) -> Floats:
        """Each instance's weighted distance from the mean of its stratum."""
        centre = np.bincount(self.stratum, self.weights * self.values) / np.bincount(
            self.stratum, self.weights
        )
        return self.weights * (self.values - centre[self.stratum])

    @cached_property
    def group_of_stratum(self) -> Codes:
        owner = np.zeros(self.stratum.max(initial=-1) + 1, dtype=np.intp)
        owner[self.stratum] = self.group
        return owner

    @cached_property
    def standard_error(self) -> tuple[Floats, Floats]:
        """The mean's standard error, and Welch's degrees of freedom across the strata."""
        size, owner = np.bincount(self.stratum), self.group_of_stratum
        with np.errstate(divide="ignore", invalid="ignore"):
            parts = np.bincount(self.stratum, self.influence**2) * size / (size - 1)
            variance = np.bincount(owner, parts, self.groups)
            freedom = variance**2 / np.bincount(owner, parts**2 / (size - 1), self.groups)
        return np.sqrt(variance), freedom

    @cached_property
    def untied(self) -> NDArray:
        """How many instances differ from the commonest value of their stratum."""
        stratum, _, repeats = distinct_values(self.stratum, self.values.round(TIE_DECIMALS))
        commonest = np.zeros(len(self.group_of_stratum))
        np.maximum.at(commonest, stratum, repeats)
        return self.count - np.bincount(self.group_of_stratum, commonest, self.groups)


def distinct_values(codes: Codes, values: Floats) -> tuple[Codes, Floats, Codes]:
    """The distinct (code, value) pairs, and how often each occurs."""
    levels, level = np.unique(values, return_inverse=True)
    size = max(len(levels), 1)
    pairs, repeats = np.unique(codes * size + level, return_counts=True)
    return pairs // size, levels[pairs % size], repeats
