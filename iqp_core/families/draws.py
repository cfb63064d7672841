"""Random numbers that are the same on every machine and in every version."""

import hashlib

import numpy as np

from iqp_core.problem import Floats, Integers


class Draws:
    """Numbers from PCG64's raw stream, which NumPy keeps stable; its distributions may change."""

    def __init__(self, key: str) -> None:
        self._stream = np.random.PCG64(int.from_bytes(hashlib.sha256(key.encode()).digest()))

    def integers(self, low: int, high: int, *shape: int) -> Integers:
        raw = self._stream.random_raw(shape)
        raw %= np.uint64(high - low + 1)
        values = raw.view(np.int64)
        values += low
        return values

    def uniform(self, count: int) -> Floats:
        return (self._stream.random_raw(count) >> np.uint64(11)) * 2.0**-53
