"""Impose s_u = σ·s_v, in signs s = 2x − 1. The variable −1 has the sign 1.

Four times the objective is Σ w_ij·s_i·s_j and a constant, so flipping a set changes it by −2 times
the terms that leave the set.
"""

from typing import Any

from ..arithmetic import Vector, require, whole
from .model import SparseModel


def merge(model: SparseModel, records: list[Any], group: list[int], recipes: list[Any]) -> None:
    """The group is u, v and perhaps t. Each recipe weighs flips, whose bits say what they turn.

    At points that break the relation, the first recipe has s_t = s_u and the second s_t = −s_u.
    """
    ((gone, offset, inputs, factors, table),) = records
    kept = model.variable(inputs[0]) if inputs else -1
    forms: dict[tuple, int] = {(0, 1): 1, (1, -1): -1} if inputs else {(1,): 1, (0,): -1}
    sign = forms[whole(offset), *map(whole, factors)]
    require(len(inputs) == len(factors) and not table, "the record is not a merge")
    require({*group[:2]} == {model.variable(gone), kept}, "the record is about others")
    require(2 <= len({*group}) == len(group) == len(recipes) + 1 <= 3, "a case is missing")
    require(all(j == -1 or model.is_binary(model.variable(j)) for j in group), "it is not binary")
    require(not model.rows_of.get(gone), "the variable is in a row")
    weights: dict[int, Vector] = {}
    for s_t, recipe in zip((1, -1), recipes, strict=False):
        signs, gain, outside = dict(zip(group, (1, -sign, s_t), strict=False)), 0, dict[int, int]()
        require(recipe, "a case has no flip")
        for share, bits in recipe:
            flipped = [j for k, j in enumerate(group) if whole(bits) >> k & 1]
            require(whole(share, 1) and (bits ^ bits >> 1) & 1, "a flip does not mend the relation")
            for j in flipped:
                weights[j] = weights.get(j) or _weights(model, j)
                factor = share * signs[j]
                for z, w in weights[j].items():
                    if z not in signs:
                        outside[z] = outside.get(z, 0) + factor * w
                    elif z not in flipped:
                        gain += factor * w * signs[z]
        require(gain >= sum(map(abs, outside.values())), "the flips may all be worse")
    # The square of a binary is itself.
    model.c[gone], model.squares[gone] = model.c[gone] + model.squares[gone], 0
    square = model.squares[kept]
    model.substitute(gone, {-1: offset, **dict(zip(inputs, factors, strict=True))})
    if inputs:
        model.c[kept], model.squares[kept] = model.c[kept] + model.squares[kept] - square, square


def _weights(model: SparseModel, j: int) -> Vector:
    """Of a variable that may be flipped."""
    require(j >= 0 and not model.rows_of.get(j), "a variable cannot be flipped")
    products = model.H[j]
    require(all(map(model.is_binary, products)), "a neighbour is not binary")
    return products | {-1: 2 * (model.c[j] + model.squares[j]) + sum(products.values())}
