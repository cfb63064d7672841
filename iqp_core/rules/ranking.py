"""The order in which costly rules try variables: the least attractive first."""

import numpy as np

from iqp_core.compiled.decorators import kernel
from iqp_core.problem import Floats, Integers
from iqp_core.rules.model import Model


def least_attractive_first(model: Model) -> Integers:
    """The variables that are not fixed. The box must be finite."""
    order = np.argsort(-_values(model), kind="stable")
    return order[(model.upper > model.lower)[order]]


@kernel
def _values(model: Model) -> Floats:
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
