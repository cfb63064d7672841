"""Multipliers, and the bound that they give. docs/certificates.md derives it.

Terms that are at most 0 at every feasible point are added to the objective: each row times
λ + Σ μ_j·z_j, and odd cycles. Each product z_i·z_j that is left gives way to a linear function
that `splits` chooses. What remains is a parabola in each variable.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import kernel
from iqp_core.forms.region import Region
from iqp_core.problem import Floats, Integers

# The node of a cycle that stands for the constant 0.
APEX = -1
NO_SPLITS = np.zeros(0, dtype=np.uint8)
Clock = Callable[[], bool]
_UNIT_ROUNDOFF = 2.0**-53


class Cycle(NamedTuple):
    """Binary variables cannot differ along just the `odd` edges, which are odd in number."""

    weight: float
    nodes: list[int]
    odd: list[int]  # edge k leads from node k − 1 to node k


class Witness(NamedTuple):
    """Row i's λ and μ are whole numbers times 2^exponents[i].

    `splits` has a whole number from 0 to `parts` for each pair i < j, by rows, or is empty for 0s.
    """

    free: Integers
    rows: Integers
    exponents: Integers
    lam: Integers
    mu: np.ndarray
    splits: np.ndarray = NO_SPLITS
    parts: int = 1
    cycles: tuple[Cycle, ...] = ()


class Parabolas(NamedTuple):
    """At feasible z, f ≥ constant + Σ z_j·(slope_j + square_j·z_j) − error."""

    constant: float
    slope: Floats
    square: Floats
    error: float


def rounded(region: Region, lam: Floats, mu: Floats, bits: int) -> Witness:
    """Valid multipliers near these, of about `bits` digits. Nothing is trusted of them."""
    lam, mu = (np.where(np.abs(part) < 1e150, part, 0.0) for part in (lam, mu))
    largest = np.maximum(np.abs(mu).max(axis=1, initial=0), np.abs(lam) * 2.0 ** (bits - 46))
    exponents = np.where(largest > 0, np.frexp(largest)[1] - bits, 0).clip(-400)
    lam, mu = np.rint(np.ldexp(lam, -exponents)), np.rint(np.ldexp(mu, -exponents[:, None]))
    # An inequality's factor must not be negative anywhere in the box.
    least = (np.maximum(-mu, 0) * region.u).sum(axis=1)
    lam = np.where(region.is_equality, lam, np.maximum(lam, least))
    kind = np.int16 if bits < 15 else np.int64
    return Witness(region.free, region.rows, exponents, lam.astype(np.int64), mu.astype(kind))


def parabolas(region: Region, witness: Witness, size: float, row_sizes: Floats) -> Parabolas:
    """`size` and `row_sizes` bound the sum of the terms' magnitudes in the objective and rows."""
    lam = np.ldexp(witness.lam.astype(float), witness.exponents)
    mu = np.ldexp(witness.mu.astype(float), witness.exponents[:, None])
    H, slope, constants = region.H, region.c.copy(), [region.value, *(-lam * region.r)]
    if witness.cycles:
        H = H.copy()
        size += _subtract_cycles(witness.cycles, H, slope, constants)
    square, shares = np.empty(len(slope)), witness.splits / witness.parts
    offsets, longest_sum = _separate(
        H, region.A, region.r, region.u, lam, mu, shares, slope, square
    )
    size += ((np.abs(lam) + (np.abs(mu) * region.u).sum(axis=1)) * row_sizes[region.rows]).sum()
    # Shifting sums over the variables twice. Each rounding errs by a share of the size at most.
    roundings = 2 * np.count_nonzero(region.box.lower) + longest_sum + 4 * len(lam) + 32
    error = 8 * roundings * _UNIT_ROUNDOFF * size + 1e-150
    return Parabolas(math.fsum([*constants, *offsets]), slope, square, error)


def _subtract_cycles(cycles: tuple[Cycle, ...], H: Floats, c: Floats, constants: list) -> float:
    """Returns the magnitude of the terms. They are whole multiples of one unit, so add exactly."""
    pairs: dict[tuple[int, int], float] = {}
    linear, size = np.zeros(len(c) + 1), 0.0
    for weight, nodes, odd in cycles:
        constants.append(weight * (1 - len(odd)))
        size += 4 * weight * len(nodes)
        for k, j in enumerate(nodes):
            i, signed = nodes[k - 1], -weight if k in odd else weight
            if i != j:
                linear[[i, j]] -= signed
                pairs[min(i, j), max(i, j)] = pairs.get((min(i, j), max(i, j)), 0) + 2 * signed
    c += linear[:APEX]
    for (i, j), change in pairs.items():
        if i != APEX:
            H[i, j] += change
    return size


@kernel
def _separate(
    H: Floats,
    A: Floats,
    r: Floats,
    u: Floats,
    lam: Floats,
    mu: Floats,
    shares: Floats,
    slope: Floats,
    square: Floats,
) -> tuple[Floats, int]:
    """Adds to `slope` and fills `square`. Returns constants, and the most terms in any sum."""
    f = len(u)
    pair, offsets, terms, start = np.empty(f), np.zeros(f), np.zeros(f, dtype=np.int64), 0
    for i in range(f):
        for j in range(i, f):
            pair[j] = H[i, j]
        for k in range(len(r)):
            slope[i] += lam[k] * A[k, i] - mu[k, i] * r[k]
            mu_i, a_i, mu_k, a_k, later = mu[k, i], A[k, i], mu[k, i:], A[k, i:], pair[i:]
            for j in range(f - i):
                later[j] += mu_i * a_k[j] + a_i * mu_k[j]
        square[i] = pair[i] / 2
        for j in range(i + 1, f):
            share = shares[start + j - i - 1] if len(shares) else 0.0
            if pair[j] < 0 or (pair[j] > 0 and share > 0):
                mine = pair[j] * share
                slope[i] += mine * u[j]
                slope[j] += (mine if pair[j] > 0 else pair[j] - mine) * u[i]
                offsets[i] -= mine * u[i] * u[j] if pair[j] > 0 else 0.0
                terms[i] += 1
                terms[j] += 1
        start += f - i - 1
    longest = 0
    for i in range(f):
        longest = max(longest, terms[i])
    return offsets, longest


def lowest_point(bound: Parabolas, u: Floats) -> Floats:
    _, slope, square, _ = bound
    with np.errstate(all="ignore"):
        vertex = np.where(square > 0, np.rint(-slope / (2 * square)), 0).clip(0, u)
    return np.where(u * (slope + u * square) < vertex * (slope + vertex * square), u, vertex)


def narrowed(bound: Parabolas, u: Floats, target: float) -> tuple[Floats, Floats] | None:
    """Ranges of z outside which the bound is above `target`, or None if it is so everywhere."""
    slope, square = bound.slope, bound.square

    def height(z: Floats) -> Floats:
        return z * (slope + z * square)

    best = lowest_point(bound, u)
    room = target + bound.error - math.fsum([bound.constant, *height(best)])
    if room < 0:
        return None
    # From an end that is too high, the heights stay too high until the first that is not.
    ends, limit = [], height(best) + room
    for outer in (np.zeros(len(u)), u):
        inner = np.where(height(outer) > limit, best, outer)
        while (np.abs(inner - outer) > 1).any():
            middle = np.floor((inner + outer) / 2)
            is_out = height(middle) > limit
            inner, outer = np.where(is_out, inner, middle), np.where(is_out, middle, outer)
        ends.append(inner)
    return ends[0], ends[1]
