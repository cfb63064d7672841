"""Products: f is at least a sum of parabolas, one in each z_j = x_j − lower_j.

To f the witness adds terms that are at most 0 at feasible points: rows times factors that are
linear in z, and odd cycles. Then each product z_i·z_j gives way to a linear function below it.
"""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate, compress
from math import lcm
from typing import Any, NamedTuple

from .arithmetic import Json, Number, Ranges, integers, multiplier, require, whole
from .integer_objective import IntegerObjective
from .model import ExactModel
from .packed_integers import Packing

_APEX = -1


class Sum(NamedTuple):
    """Limits on the sum of some variables. The k-th of them gives rows m + 2k and m + 2k + 1."""

    members: set[int]
    fewest: Number
    most: Number


Sums = tuple[Sum, ...]


class ExactParabolas(NamedTuple):
    """f × scale ≥ constant + Σ z_j·(slope_j + square_j·z_j), over these variables."""

    scale: int
    constant: int
    variables: list[int]
    slopes: list[int]
    squares: list[int]


class _Term(NamedTuple):
    """unit × (λ + μ'z) × (a'z − r), all whole but the unit. It is at most unit × `excess`."""

    unit: Fraction
    lam: int
    mu: list[int]
    a: list[int]
    r: int
    excess: int


def parabolas(
    model: ExactModel,
    witness: Json,
    box: Ranges,
    sums: Sums = (),
    shares: list[int] | None = None,
) -> ExactParabolas:
    """`shares` stand in for the witness's splits, as in `bound`."""
    f = model.whole_objective
    variables = [whole(j, 0, model.n - 1) for j in integers(witness["variables"], model.n)]
    free = {j for j, (low, high) in enumerate(zip(*box, strict=True)) if low < high}
    require(
        len(set(variables)) == len(variables) and free <= set(variables), "a variable is left out"
    )
    u = [box.upper[j] - box.lower[j] for j in variables]
    terms = [_row_term(model, entry, variables, u, box, sums) for entry in witness["rows"]]
    cycles = [(multiplier(w), nodes, odd) for w, nodes, odd in witness.get("cycles", [])]
    units = [term.unit for term in terms] + [weight for weight, _, _ in cycles]
    scale = lcm(f.scale, *(unit.denominator for unit in units))
    up = scale // f.scale

    value, gradient = f.at(box.lower)
    constant, slopes = value * up, [gradient[j] * up for j in variables]
    squares = [f.H(j)[j] // 2 * up if f.largest else 0 for j in variables]
    factors = []
    for unit, lam, mu, a, r, excess in terms:
        times = int(unit * scale)
        constant -= times * (lam * r + excess)
        slopes = [
            s + times * (lam * a_j - mu_j * r) for s, a_j, mu_j in zip(slopes, a, mu, strict=True)
        ]
        if any(mu):
            factors.append(([times * mu_j for mu_j in mu], a))
            squares = [s + times * mu_j * a_j for s, a_j, mu_j in zip(squares, a, mu, strict=True)]
    extra: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for weight, nodes, odd in cycles:
        constant += _subtract_cycle(int(weight * scale), nodes, odd, u, slopes, extra)

    parts, splits = _by_shares(shares) if shares else _listed(witness, len(u))
    constant, slopes = constant * parts, [slope * parts for slope in slopes]
    products = _Products(f, up, variables, factors)
    # A negative product is at least M·(θ·u_j·z_i + (1 − θ)·u_i·z_j), and a positive one at least
    # θ·M·(u_j·z_i + u_i·z_j − u_i·u_j), for any θ from 0 to 1. Here θ = split / parts.
    for i in range(len(u) - 1 if f.largest or factors or extra else 0):
        own, first = splits(i), i + 1
        keeps_positive = not shares and any(own)
        row = products.after(i, even_if_positive=keeps_positive or i in extra)
        for j, change in extra.get(i, {}).items():
            row[j - first] += change
        for k in [k for k, M in enumerate(row) if M < 0]:
            mine = row[k] * own[k] if own else 0
            slopes[i] += mine * u[first + k]
            slopes[first + k] += (row[k] * parts - mine) * u[i]
        for k in compress(range(len(row)), own) if keeps_positive else ():
            if (each := row[k] * own[k]) > 0:
                slopes[i] += each * u[first + k]
                slopes[first + k] += each * u[i]
                constant -= each * u[i] * u[first + k]
    return ExactParabolas(scale * parts, constant, variables, slopes, [s * parts for s in squares])


def _listed(witness: Json, size: int) -> tuple[int, Callable[[int], list[int]]]:
    """The parts, and for each variable its splits with those after it."""
    parts, pairs = whole(witness.get("parts", 1), 1), size * (size - 1) // 2
    splits = integers(witness["splits"], pairs) if "splits" in witness else []
    in_range = min(splits, default=0) >= 0 and max(splits, default=0) <= parts
    require(in_range and len(splits) in (0, pairs), "the splits do not fit the pairs")
    starts = [0, *accumulate(range(size - 1, -1, -1))]
    return parts, lambda i: splits[starts[i] : starts[i + 1]]


def _by_shares(shares: list[int]) -> tuple[int, Callable[[int], list[int]]]:
    kinds = set(shares)
    parts = lcm(*{mine + theirs for mine in kinds for theirs in kinds})
    table = {mine: {s: parts // (mine + s) * mine for s in kinds} for mine in kinds}
    return parts, lambda i: list(map(table[shares[i]].__getitem__, shares[i + 1 :]))


def lowest_points(bound: ExactParabolas, box: Ranges) -> list[int]:
    """The minimum of each parabola."""
    parts = zip(bound.variables, bound.slopes, bound.squares, strict=True)
    return [least(slope, square, 0, box.upper[j] - box.lower[j]) for j, slope, square in parts]


def least(slope: int, square: int, low: int, high: int) -> int:
    """The minimum of z·(slope + square·z) over the whole z from `low` to `high`."""
    vertex = -slope // (2 * square) if square > 0 else low
    points = (low, high, *(z for z in (vertex, vertex + 1) if low < z < high))
    return min(z * (slope + square * z) for z in points)


def _row_term(
    model: ExactModel,
    entry: list[Any],
    variables: list[int],
    u: list[int],
    box: Ranges,
    sums: Sums,
) -> _Term:
    i, exponent, lam, *rest = entry
    mu = integers(rest[0], len(u)) if rest else [0] * len(u)
    m = len(model.b)
    if whole(i, 0) < m:
        a, opposite = [model.A[i].get(j, 0) for j in variables], model.opposite(i)
        r = model.b[i] - sum(model.A[i].get(j, 0) * low for j, low in enumerate(box.lower) if low)
        width = None if opposite is None else max(0, model.b[i] + model.b[opposite])
    else:
        members, fewest, most = sums[(i - m) // 2]
        sign, limit = (-1, fewest) if (i - m) % 2 else (1, most)
        a = [sign * (j in members) for j in variables]
        r = sign * (whole(limit) - sum(box.lower[j] for j in members))
        width = 0 if fewest == most else None
    # r − a'z lies between 0 and the width, so only with a width may the factor be negative.
    lowest = whole(lam) + sum(mu_j * u_j for mu_j, u_j in zip(mu, u, strict=True) if mu_j < 0)
    require(lowest >= 0 or width is not None, "a row's factor may be negative")
    numbers = [r, max(0, -lowest) * (width or 0), *a]
    common = lcm(*(number.denominator for number in numbers))
    r, excess, *a = (int(number * common) for number in numbers)
    return _Term(Fraction(2) ** whole(exponent, -1100, 1100) / common, lam, mu, a, r, excess)


def _subtract_cycle(
    weight: int, nodes: list[int], odd: list[int], u: list[int], slopes: list[int], extra: Any
) -> int:
    """Returns the constant. Edge k joins node k − 1 to node k, and d = z_i + z_j − 2·z_i·z_j.

    Around a cycle, binary values differ an even number of times. So the sum of 1 − d over an odd
    number of edges, and of d over the others, is at least 1.
    """
    edges = {whole(k, 0, len(nodes) - 1) for k in odd}
    is_binary = all(whole(j, _APEX, len(u) - 1) == _APEX or u[j] <= 1 for j in nodes)
    require(is_binary and len(edges) % 2, "a cycle is not odd, or not of binary variables")
    for k, node in enumerate(nodes):
        (i, j), signed = sorted((nodes[k - 1], node)), -weight if k in edges else weight
        if i != j:
            slopes[j] -= signed
        if _APEX != i != j:
            slopes[i] -= signed
            extra[i][j] += 2 * signed
    return weight * (1 - len(edges))


class _Products:
    """The coefficients of z_i·z_j: M_ij = H_ij·up + Σ (μ_i·a_j + μ_j·a_i) over the `factors`."""

    def __init__(
        self, f: IntegerObjective, up: int, variables: list[int], factors: list[tuple[list, list]]
    ) -> None:
        self._f, self._up, self._variables = f, up, variables
        largest = f.largest * up + sum(
            2 * max(map(abs, mu)) * max(1, *map(abs, a)) for mu, a in factors
        )
        largest += sum(max(map(abs, a)) for _, a in factors)
        self._packing = packing = Packing.holding(largest)
        self._vectors = [
            (entries, packing.join(map(packing.encode, others)))
            for mu, a in factors
            for entries, others in ((mu, a), (a, mu))
        ]

    def after(self, i: int, even_if_positive: bool) -> list[int]:
        """M_ij for j > i. It may be empty if none is negative."""
        packing, later = self._packing, self._variables[i + 1 :]
        codes = self._f.encoded(self._variables[i], packing.width)
        added = sum(entries[i] * vector for entries, vector in self._vectors if entries[i])
        row = packing.join(map(codes.__getitem__, later)) * self._up + packing.drop(added, i + 1)
        is_needed = even_if_positive or packing.has_negative(row, len(later))
        return packing.entries(row, len(later)) if is_needed else []
