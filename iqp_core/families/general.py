"""A dense, indefinite Q in −100…100."""

from iqp_core.problem import Floats, Integers


def quadratic_form(p: Integers, correlation: float) -> Floats:
    return (p + p.T) / 2 - 100
