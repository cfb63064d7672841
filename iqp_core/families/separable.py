"""The diagonal of `general`."""

import numpy as np

from iqp_core.problem import Floats, Integers


def quadratic_form(p: Integers, correlation: float) -> Floats:
    return np.diag(p.diagonal() - 100.0)
