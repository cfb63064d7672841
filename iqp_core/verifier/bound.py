"""Bound: every feasible point is above some value. The witness multiplies rows by variables."""

from collections import defaultdict
from fractions import Fraction
from operator import mul

from .arithmetic import Box, Json, Number, dot, sparse, whole
from .model import Model


def lower_bound(model: Model, witness: Json, box: Box) -> Number:
    """A lower bound on f + (λ + Σ z_j·μ_j)'(Ax − b) ≤ f, where z = x − lower lies in [0, u]."""
    corner = sparse(box.lower)
    u = sparse([high - low for low, high in zip(*box, strict=True)])
    exponents = [whole(e, -1100, 1100) for e in witness["exponents"]]
    shift = max([0] + [-e for e in exponents])
    scale = 2**shift  # All below is times this, to stay whole.

    def scaled(counts: list[int]) -> list[int]:
        by_row = zip(counts, exponents, model.b, strict=True)
        return [whole(count, 0) << exponent + shift for count, exponent, _ in by_row]

    lam = scaled(witness["rows"])
    mu = {j: scaled(counts) for j, _, counts in witness["factors"]}
    share = {j: whole(s, 1) for j, s, _ in witness["factors"]}
    r = [right - dot(row, corner) for row, right in zip(model.A, model.b, strict=True)]
    column = {j: [row.get(j, 0) for row in model.A] for j in u}
    product = {j: {i: sum(map(mul, mu[j], column[i])) for i in u} for j in u}
    bound = model.value(corner) * scale - sum(map(mul, lam, r))
    for j in u:
        H = model.H(j)
        slope = (model.c.get(j, 0) + dot(H, corner)) * scale
        slope += sum(map(mul, lam, column[j])) - sum(map(mul, mu[j], r))
        # A pair's term is at least 0, or is bounded by z_i·z_j ≤ u_i·z_j and z_i·z_j ≤ u_j·z_i,
        # mixed in the ratio of the shares. Here j takes its part.
        by_share: dict[int, Number] = defaultdict(int)
        for i in u:
            if i != j and (pair := H.get(i, 0) * scale + product[j][i] + product[i][j]) < 0:
                by_share[share[i]] += pair * u[i]
        slope += sum(Fraction(total * share[j], share[j] + s) for s, total in by_share.items())
        square = Fraction(H.get(j, 0) * scale, 2) + product[j][j]
        vertex = -slope // (2 * square) if square > 0 else 0
        points = {0, u[j]} | {z for z in (vertex, vertex + 1) if 0 < z < u[j]}
        bound += min(z * (slope + z * square) for z in points)
    return Fraction(bound, scale)
