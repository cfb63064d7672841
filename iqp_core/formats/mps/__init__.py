"""The MPS format, free or fixed. A quadratic section holds the H of ½x'Hx."""

from iqp_core.formats.mps.reader import load
from iqp_core.formats.mps.writer import dump

__all__ = ["dump", "load"]
