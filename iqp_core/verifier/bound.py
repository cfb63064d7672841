"""Bound: every feasible point is above some value. The witness is a short form of `products`.

It has no negative multiplier and no cycle. Positive products are dropped, and a negative one is
split between its two variables in the ratio of their shares.
"""

from fractions import Fraction

from .arithmetic import Json, Number, Ranges, whole
from .model import ExactModel
from .rlt import lowest_points, parabolas


def lower_bound(model: ExactModel, witness: Json, box: Ranges) -> Number:
    factors = witness["factors"]
    by_row = zip(witness["exponents"], witness["rows"], model.b, strict=True)
    rows = [
        [i, exponent, whole(lam, 0), [whole(mu[i], 0) for _, _, mu in factors]]
        for i, (exponent, lam, _) in enumerate(by_row)
    ]
    variables, shares = [j for j, _, _ in factors], [whole(share, 1) for _, share, _ in factors]
    bound = parabolas(model, {"variables": variables, "rows": rows}, box, shares=shares)
    return Fraction(bound.constant + sum(lowest_points(bound, box)), bound.scale)
