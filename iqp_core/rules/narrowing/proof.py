"""The proof that `narrowing` leaves, and its form in a certificate."""

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from iqp_core.forms.region import Box
from iqp_core.problem import Integers
from iqp_core.relaxations.rlt.witness import Witness

_LONGEST_LIST, _MOST_BYTES_UNPACKED = 32, 100_000


class Split(NamedTuple):
    """Case k has the values from edges[k − 1] to below edges[k], of a variable or a sum.

    The sum is of a group, or with None of all the variables.
    """

    on: int | tuple[int, ...] | None
    edges: list[int]
    cases: list[list["Fact"]]


class Fact(NamedTuple):
    """Every better point has these [variable, low, high], or if they are None, there is none.

    With no reason, propagating the rows shows it.
    """

    reason: Witness | Split | None
    ranges: list[list[int]] | None


class Restriction(NamedTuple):
    """A step that gives new `ranges`. With `narrowing`'s, `origin` leads to them from `facts`."""

    rule: str
    ranges: list[list[int]]
    incumbent: list[int] | None = None
    facts: Sequence[Fact] = ()
    origin: Integers = np.arange(0)

    def to_json(self) -> dict[str, Any]:
        facts = [_as_json(fact, self.origin) for fact in self.facts]
        proof = {"incumbent": self.incumbent, "facts": facts} if self.incumbent else {}
        return {"rule": self.rule, "ranges": self.ranges} | proof


def compact(witness: Witness) -> Witness:
    """To keep: a large model's splits are packed at once, since thousands of them may pile up."""
    is_large = witness.splits.nbytes > _MOST_BYTES_UNPACKED
    return witness._replace(splits=_packed(witness.splits)) if is_large else witness  # type: ignore[arg-type]


def changed_ranges(before: Box, after: Box | None) -> list[list[int]] | None:
    if after is None:
        return None
    changed = np.flatnonzero((before.lower != after.lower) | (before.upper != after.upper))
    return np.array(
        [changed, after.lower[changed], after.upper[changed]], dtype=np.int64
    ).T.tolist()


def _as_json(fact: Fact, origin: Integers) -> dict[str, Any]:
    reason, ranges = fact
    claim = {"ranges": ranges and [[int(origin[j]), low, high] for j, low, high in ranges]}
    if isinstance(reason, Split):
        cases = [[_as_json(inner, origin) for inner in case] for case in reason.cases]
        on = "sum" if reason.on is None else origin[np.array(reason.on)].tolist()
        return {"split": on, "edges": reason.edges, "cases": cases} | claim
    return claim if reason is None else {"bound": _witness(reason, origin)} | claim


def _witness(witness: Witness, origin: Integers) -> dict[str, Any]:
    rows = [
        [int(row), int(exponent), int(lam), *([_packed(mu)] if mu.any() else [])]
        for row, exponent, lam, mu in zip(*witness[1:5], strict=True)
        if lam or mu.any()
    ]
    fields: dict[str, Any] = {"variables": _packed(origin[witness.free]), "rows": rows}
    if isinstance(witness.splits, str) or witness.splits.any():
        fields |= {"parts": witness.parts, "splits": _packed(witness.splits)}
    if witness.cycles:
        fields["cycles"] = [[float(weight), nodes, odd] for weight, nodes, odd in witness.cycles]
    return fields


def _packed(values: np.ndarray | str) -> list[int] | str:
    """A list, or in base 64 and deflated: the width, then signed little-endian numbers."""
    if isinstance(values, str):
        return values
    if len(values) <= _LONGEST_LIST:
        return values.tolist()
    bits = max(int(values.max()), -int(values.min())).bit_length() + 1
    width = 2 ** math.ceil(math.log2(math.ceil(bits / 8)))
    data = bytes([width]) + values.astype(f"<i{width}").tobytes()
    return base64.b64encode(zlib.compress(data, 4)).decode()
