"""A small generator for the kernels, so that a search repeats whatever else the process draws."""

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import kernel

Generator = NDArray[np.uint64]


def new_generator() -> Generator:
    return np.ones(1, dtype=np.uint64)


@kernel
def uniform(state: Generator) -> float:
    """Strictly between 0 and 1, from a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(state[0] >> np.uint64(32)) + 0.5) / 2.0**32
