"""Cut single points out of a model, to tell apart values that a solver sees as equal."""

import math
from dataclasses import replace

import numpy as np

from iqp_core.problem import Floats
from iqp_core.solvers.external.model import Model, Row


def without_point(model: Model, y: Floats) -> Model:
    """The model with every integer point but y. The bounds of y must be finite.

    Some variable must move. One at a bound moves by its distance from that bound; any other gets
    two binaries, which force it above or below its value.
    """
    rows, size = list(model.rows), len(model.lower)
    moves: dict[int, float] = {}
    least = 1.0
    for j, value in enumerate(y):
        low, high = model.lower[j], model.upper[j]
        if low < value < high:
            above, below = size, size + 1
            size += 2
            rows.append(Row([j, above], [-1.0, value + 1 - low], -math.inf, -low))
            rows.append(Row([j, below], [1.0, high - value + 1], -math.inf, high))
            moves |= {above: 1.0, below: 1.0}
        elif low < high:
            moves[j] = 1.0 if value == low else -1.0
            least += moves[j] * value
    rows.append(Row(list(moves), [-sign for sign in moves.values()], -math.inf, -least))
    added = (0, size - len(model.lower))
    lower, upper = np.pad(model.lower, added), np.pad(model.upper, added, constant_values=1.0)
    return replace(model, rows=rows, lower=lower, upper=upper)
