"""Spare room: a row cannot fill up, because others do first. The witness is their multipliers."""

from fractions import Fraction
from math import lcm
from typing import Any

from .arithmetic import Number, Ranges, multiplier
from .model import ExactModel


def spare_room(model: ExactModel, i: int, rows: list[Any], box: Ranges) -> Number:
    """Room that row i has at every feasible point of the box."""
    scale = lcm(*(multiplier(value).denominator for _, value in rows))
    most = model.relaxed_maximum({j: scale * a for j, a in model.A[i].items()}, rows, scale, box)
    return 0 if most is None else model.b[i] - model.attainable(i, Fraction(most, scale))
