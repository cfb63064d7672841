"""Which variables rules try, and in what order."""

import numpy as np

from iqp_core.compiled.decorators import kernel, step
from iqp_core.forms.inequalities import Canonical
from iqp_core.problem import Floats, Integers


@step
def is_removable(model: Canonical, k: int) -> bool:
    return model.lower[k] == 0 and model.upper[k] > 0


def least_attractive_first(model: Canonical) -> Integers:
    """The variables that are not fixed. The box must be finite."""
    order = np.argsort(-_values(model), kind="stable")
    return order[(model.upper > model.lower)[order]]


@kernel
def _values(model: Canonical) -> Floats:
    """Roughly the objective when a variable fills the rows, half alone and half in company."""
    n = len(model.c)
    values = np.zeros(n)
    for k in range(n):
        if model.upper[k] == model.lower[k]:
            continue
        units, company = model.upper[k], 0.0
        for j in range(n):
            company += model.Q[k, j] / n
        values[k] = units * (model.c[k] + units * (model.Q[k, k] + company) / 2)
    return values
