"""The paper's section 6 to the letter."""

from iqp_core.problem import Floats, Integers


def quadratic_form(p: Integers, correlation: float) -> Floats:
    return (p + p.T - 200.0) ** 2 if correlation else 100.0 * (p + p.T + 0.0) ** 2
