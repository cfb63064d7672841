"""A small generator for the kernels, so that a search repeats whatever else the process draws."""

import math

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import inner, kernel

Generator = NDArray[np.uint64]


def new_generator() -> Generator:
    return np.ones(1, dtype=np.uint64)


@kernel
def uniform(state: Generator) -> float:
    """Strictly between 0 and 1, from a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(state[0] >> np.uint64(32)) + 0.5) / 2.0**32


@inner
def random_count(most: float, random: Generator) -> float:
    """From 1 to `most`, with every order of magnitude likely."""
    halvings = int(uniform(random) ** 2 * math.frexp(most)[1])
    return np.ceil(most * uniform(random) / (1 << halvings))
