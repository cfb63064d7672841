"""A lower bound on the objective over a box, from products of variables and rows.

Let z = x − lower lie in [0, u], with Az ≤ r. For multipliers λ ≥ 0 and μ_j ≥ 0, adding
(λ + Σ_j z_j·μ_j)'(Az − r) ≤ 0 to the objective gives each pair the coefficient

    M_ij = 2·q_ij + μ_i'a_j + μ_j'a_i.

Pairs with M_ij ≥ 0 are dropped. The others use z_i·z_j ≤ (s_i·u_j·z_i + s_j·u_i·z_j) / (s_i + s_j)
with shares s > 0. What is left is a sum of quadratics in one integer each, minimised exactly.

Any multipliers and shares are valid. They are improved by gradient steps on a smoothed bound, using
only +, ×, ÷ and √ in a fixed order, so that every machine finds the same ones.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.problem import Floats

# The smoothed minimiser averages over this many values of each variable.
_GRID = 12


class Probe(NamedTuple):
    """The problem in z, over its f free variables. Column f of `multipliers` is λ, the rest μ."""

    Q: Floats
    c: Floats
    A: Floats
    r: Floats
    u: Floats
    multipliers: Floats
    share: Floats
    activity: Floats  # for each pair, how far into negative its coefficient is: 0 to 1
    mean: Floats  # of z at the smoothed minimiser
    mean_square: Floats
    pull: Floats  # positive where a larger share would raise the bound
    slope: Floats  # of each variable's quadratic
    square: Floats
    row: Floats


@step
def new_relaxation(m: int, f: int) -> Probe:
    problem = np.empty((f, f)), np.empty(f), np.empty((m, f)), np.empty(m), np.empty(f)
    tuned = np.empty((m, f + 1)), np.empty(f), np.empty((f, f))
    rows = np.empty((6, f))
    return Probe(*problem, *tuned, rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])


@inner
def evaluate(relaxation: Probe, softness: float) -> float:
    """The bound, less the objective at z = 0. Also finds the smoothed minimiser."""
    Q, c, A, r, u, multipliers, share, activity, mean, mean_square, _, slope, square, row = (
        relaxation
    )
    m, f = A.shape
    bound = 0.0
    for a in range(f):
        slope[a] = c[a]
    for i in range(m):
        bound -= multipliers[i, f] * r[i]
        for a in range(f):
            slope[a] += multipliers[i, f] * A[i, a] - multipliers[i, a] * r[i]
    for d in range(f):
        for a in range(f):
            row[a] = 2 * Q[d, a]
        for i in range(m):
            own, use = multipliers[i, d], A[i, d]
            for a in range(f):
                row[a] += own * A[i, a] + use * multipliers[i, a]
        square[d], row[d] = row[d] / 2, np.inf
        u_d, share_d, steepness = u[d], share[d], u[d] / (2 * softness)
        for a in range(f):
            slope[a] += min(row[a], 0.0) * u_d * (share[a] / (share[a] + share_d))
            activity[d, a] = min(max(0.5 - row[a] * u[a] * steepness, 0.0), 1.0)
    for a in range(f):
        least = _least(slope[a], square[a], u[a])
        bound += least
        total, first, second, points = _decay(-least / softness), 0.0, 0.0, int(min(u[a], _GRID))
        for point in range(1, points + 1):
            z = u[a] * point / points
            weight = _decay(max(0.0, z * (slope[a] + z * square[a]) - least) / softness)
            total, first, second = total + weight, first + weight * z, second + weight * z * z
        total += 1e-300
        mean[a], mean_square[a] = first / total, second / total
    return bound


@step
def _least(slope: float, square: float, most: float) -> float:
    """The minimum of z·slope + z²·square over the integers 0 to `most`."""
    z = min(max(np.rint(-slope / (2 * square)), 0.0), most) if square > 0 else most
    return min(0.0, z * (slope + z * square))


@step
def _decay(x: float) -> float:
    """Roughly exp(−x), whose last digit would depend on the maths library."""
    value = 1 / (1 + x / 16)
    for _ in range(4):
        value *= value
    return value


@inner
def differentiate(relaxation: Probe, gradient: Floats) -> None:
    """The smoothed bound's gradient in the multipliers, and each share's `pull`."""
    _, _, A, r, u, _, share, activity, z, mean_square, pull, _, _, products = relaxation
    m, f = A.shape
    for a in range(f):
        pull[a] = 0.0
    for i in range(m):
        gradient[i, f] = -r[i]
        for a in range(f):
            gradient[i, a] = -z[a] * r[i]
        for a in range(f):
            gradient[i, f] += z[a] * A[i, a]
    for d in range(f):
        u_d, z_d, share_d = u[d], z[d], share[d]
        for a in range(f):
            part, mine, theirs = share[a] / (share[a] + share_d), u_d * z[a], u[a] * z_d
            products[a] = activity[d, a] * (theirs + part * (mine - theirs))
            pull[a] += activity[d, a] * part * (1 - part) * (theirs - mine)
        products[d] = mean_square[d]
        for i in range(m):
            use = A[i, d]
            for a in range(f):
                gradient[i, a] += products[a] * use
