"""MQLib's QUBOs: laid out as Biq Mac's, but x'Qx is maximised. Its cuts are in Rudy's format."""

from iqp_core.formats.benchmarks import biqmac
from iqp_core.problem import Problem


def load(data: bytes) -> Problem:
    return biqmac.load(data, maximize=True)
