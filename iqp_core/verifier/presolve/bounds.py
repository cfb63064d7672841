"""Steps that tighten bounds and keep some optimum."""

from math import inf

from ..arithmetic import Json, greatest, require, whole
from ..replay import check_fixings
from .model import SparseModel


def fix_dually(model: SparseModel, entries: list[list[int]]) -> None:
    """With side 1, moving a variable to its lower bound breaks no row and is never worse."""
    for j, side in entries:
        bound = {1: model.lower, -1: model.upper}[whole(side)][model.variable(j)]
        rows = [model.rows[i] for i in model.rows_of.get(j, ())]
        require(all(side * row.a[j] > 0 and not row.is_equality for row in rows), "a row minds")
        require(abs(bound) < inf and model.lower[j] <= model.upper[j], "there is no such bound")
        # The change is (bound − x_j)·(c_j + square_j·(bound + x_j) + Σ H_jk·x_k).
        slope = {k: side * q for k, q in (model.H[j] | {j: model.squares[j]}).items()}
        least = greatest(slope, model.upper, model.lower)
        own = side * (model.c[j] + model.squares[j] * bound)
        require(least is not None and own + least >= 0, "the move may be worse")
        model.lower[j] = model.upper[j] = bound


def narrow_part(model: SparseModel, members: list[int], proof: Json) -> None:
    """A certificate of version 2 for one component."""
    part = model.problem(members, model.component(members))
    check_fixings(part, proof | {"version": 2, "removed": [], "values": []})
    for side, bounds in ("lower", model.lower), ("upper", model.upper):
        for k, bound in proof[side]:
            bounds[members[k]] = bound


def fix_by_min_cut(model: SparseModel, members: list[int], proof: Json) -> None:
    """On a binary component with at most one row, whose products all attract.

    At its feasible points, fineness × f ≥ constant + Σ slope_j·x_j + Σ arc_ij·x_i·(1 − x_j), and no
    arc is negative. A variable gets the incumbent's value where the other one cannot be better.
    """
    rows, n = [model.whole_row(i) for i in model.component(members)], len(members)
    fineness, price = whole(proof["fineness"], 1), whole(proof["price"], 0)
    x = [whole(value, 0, 1) for value in proof["incumbent"]]
    require(len(x) == n and all(map(model.is_binary, members)), "it is not binary")
    place = {j: k for k, j in enumerate(members)}
    slopes = [fineness * (model.c[j] + model.squares[j]) for j in members]
    value, constant = sum(s for s, x_j in zip(slopes, x, strict=True) if x_j), 0
    for row in rows:
        is_met = sum(a * x[place[j]] for j, a in row.a.items()) <= row.b
        require(is_met and not row.is_equality, "the incumbent breaks a row")
        constant -= price * row.b
        for j, a in row.a.items():
            slopes[place[j]] += price * a
    pairs = sorted((place[i], place[j], q) for i in members for j, q in model.H[i].items() if i < j)
    arcs: list[dict[int, int]] = [{} for _ in members]
    for (i, j, q), split in zip(pairs, proof["splits"], strict=True):
        arcs[i][j] = whole(split, 0, -fineness * q)
        arcs[j][i] = -fineness * q - split
        slopes[i], slopes[j] = slopes[i] - arcs[i][j], slopes[j] - arcs[j][i]
        value += fineness * q * x[i] * x[j]
    gap = value - constant - sum(min(0, slope) for slope in slopes)

    def shift(j: int, change: int) -> int:
        """Returns the rise in the bound."""
        slopes[j] += change
        return min(0, slopes[j]) - min(0, slopes[j] - change)

    for i, j, amount in proof["moves"]:
        if whole(j, -1) >= 0:
            arcs[whole(i, 0)][j] -= whole(amount, 0, arcs[i][j])
            arcs[j][i] += amount
            gap -= shift(i, amount) + shift(j, -amount)
            continue
        sign = 1 - 2 * x[whole(i, 0)]
        require(sign * slopes[i] >= max(gap, 0), "the other value may be better")
        model.lower[members[i]] = model.upper[members[i]] = x[i]
        for k in list(arcs[i]):
            out, back = arcs[i].pop(k), arcs[k].pop(i)
            gap -= out + shift(k, -out) if x[i] else shift(k, back)
