"""Exchange: at every point, some move is feasible and no worse. The witness weighs the moves."""

from fractions import Fraction
from math import inf, lcm
from typing import Any, NamedTuple

from .arithmetic import Json, Number, Ranges, Vector, add, dot, multiplier, require, whole
from .model import ExactModel
from .spare_room import spare_room


class Move(NamedTuple):
    """It leads from x to x + d, or if it is made per unit, to x + x_k·d."""

    direction: Vector
    per_unit: bool
    weight: Fraction


def feasible_move(
    model: ExactModel, k: int, move: Json, box: Ranges, cap: list[Number], spare: Vector
) -> Move:
    """The move, if it leads from every point in play to a feasible one within the caps."""
    d = {whole(j, 0, model.n - 1): whole(units) for j, units in move["change"]}
    per_unit = move.get("per_unit", False)
    require(not per_unit or (d.get(k) == -1 and box.lower[k] >= 1), "a move is not per unit")
    for j, units in d.items():
        if units < 0:
            least = (0 if j == k else -inf) if per_unit else box.lower[j] + units
            require(least >= model.given.lower[j], "a move takes units that may not be there")
        elif cap[j] != inf:
            most = box.upper[j] + units * (box.upper[k] if per_unit else 1)
            require(most <= cap[j], "a move may pass an upper bound")
    for i, row in enumerate(model.A):
        if (use := dot(row, d)) > 0:
            fits = use <= spare.get(i, 0) or use <= spare_room(model, i, [], box)
            require(fits and not per_unit, "a move may break a row")
    return Move(d, per_unit, multiplier(move["weight"]))


def greatest_change(
    model: ExactModel, k: int, moves: list[Move], rows: list[Any], box: Ranges
) -> Number:
    """An upper bound on the weighted sum of the moves' changes in f."""
    weights = [move.weight for move in moves]
    require(any(weights), "no move has a weight")
    # Clearing denominators keeps signs, and lets whole data stay in fast integers.
    scale = 2 * lcm(*(v.denominator for v in weights + [multiplier(v) for _, v in rows]))
    slopes: Vector = {}
    total: Vector = {}
    constant = 0
    for d, per_unit, weight in moves:
        w = int(weight * scale)
        add(total, w, d)
        constant += w * dot(model.c, d)
        curve = w // 2 * sum(units * dot(model.H(j), d) for j, units in d.items())
        if per_unit:  # (f(x + x_k·d) − f(x)) / x_k = c'd + x'Hd + x_k·½d'Hd
            add(slopes, curve, {k: 1})
        else:  # f(x + d) − f(x) = c'd + x'Hd + ½d'Hd
            constant += curve
    for j, units in total.items():
        add(slopes, units, model.H(j))
    most = model.relaxed_maximum(slopes, rows, scale, box)
    return None if most is None else constant + most
