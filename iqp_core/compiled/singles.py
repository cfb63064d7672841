"""Arrays of float32, for searches whose results are checked afterwards."""

import numpy as np
from numpy.typing import NDArray

from iqp_core.compiled.decorators import step

Singles = NDArray[np.float32]


@step
def minimum(values: Singles) -> np.float32:
    """LLVM vectorises the minimum of integers but not of floats, so this compares the bits."""
    bits, lowest = values.view(np.int32), np.int32(2**31 - 1)
    for j in range(len(bits)):
        lowest = min(lowest, _in_float_order(bits[j]))
    return np.int32(_in_float_order(lowest)).view(np.float32)


@step
def _in_float_order(bits: np.int32) -> np.int32:
    return np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))
