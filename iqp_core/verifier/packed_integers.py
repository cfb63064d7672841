"""A vector of integers as one long integer, Σ v_k·256^(width·k).

Adding two of them, or multiplying one by a number, does the same to every entry, exactly and many
times faster than a loop. An entry must lie strictly within ±256^width / 2 when it is read.
"""

import struct
from collections.abc import Iterable

_MACHINE_WIDTHS = {4: "i", 8: "q"}


class Packing:
    def __init__(self, width: int) -> None:
        self.width, self._half = width, 256**width // 2

    @classmethod
    def holding(cls, largest: int) -> "Packing":
        width = largest.bit_length() // 8 + 1
        return cls(min((w for w in _MACHINE_WIDTHS if w >= width), default=width))

    def encode(self, value: int) -> bytes:
        """Raised by half the range, so that it is not negative."""
        return (value + self._half).to_bytes(self.width, "little")

    def join(self, codes: Iterable[bytes]) -> int:
        data = b"".join(codes)
        return int.from_bytes(data, "little") - self._halves(len(data) // self.width)

    def drop(self, vector: int, count: int) -> int:
        """Without its first entries."""
        return vector + self._halves(count) >> 8 * self.width * count

    def has_negative(self, vector: int, length: int) -> bool:
        halves = self._halves(length)
        return (vector + halves) & halves != halves

    def entries(self, vector: int, length: int) -> list[int]:
        halves, width = self._halves(length), self.width
        data = ((vector + halves) ^ halves).to_bytes(width * length, "little")
        if width in _MACHINE_WIDTHS:
            return list(struct.unpack(f"<{length}{_MACHINE_WIDTHS[width]}", data))
        starts = range(0, len(data), width)
        return [int.from_bytes(data[k : k + width], "little", signed=True) for k in starts]

    def _halves(self, length: int) -> int:
        return int.from_bytes(self.encode(0) * length, "little")
