"""Witnesses: kernels write them as rows of (kind, index, value), decoded only when asked for."""

from typing import Any, NamedTuple

from iqp_core.compiled import step
from iqp_core.problem import Floats, Integers

# AT_LEAST and AT_MOST open a case, and hold (verdict, value of the variable). The others hold
# MOVE (units taken, weight), MEMBER (variable, count), ROW (row, multiplier), FACTOR (variable,
# share) and PRODUCT (row, multiplier). Members belong to the last move, products to the last factor.
AT_LEAST, AT_MOST, MOVE, MEMBER, ROW, FACTOR, PRODUCT = range(7)
# As the units taken: every unit is replaced by a copy of the bundle.
ALL = 0

Case = dict[str, Any]


class Step(NamedTuple):
    """A proved bound on one variable. Indices are positions in `origin`."""

    rule: str
    variable: int
    bound: float
    witness: Floats
    origin: Integers
    is_upper: bool = True


@step
def record(log: Floats, length: int, kind: int, index: float, value: float) -> int:
    log[length, 0], log[length, 1], log[length, 2] = kind, index, value
    return length + 1


def decode(witness: Floats, origin: Integers | range) -> list[Case]:
    """The cases of a step, as the certificate stores them."""
    cases: list[Case] = []
    for kind, position, value in witness.tolist():
        index = int(position)
        if kind in (AT_LEAST, AT_MOST):
            case: Case = {"at_least" if kind == AT_LEAST else "at_most": int(value)}
            cases.append(case)
        elif kind == MOVE:
            move = {"take": index or "all", "bundle": [], "weight": value}
            case.setdefault("moves", []).append(move)
        elif kind == MEMBER:
            case["moves"][-1]["bundle"].append([int(origin[index]), int(value)])
        elif kind == ROW:
            case.setdefault("rows", []).append([index, value])
        elif kind == FACTOR:
            factor = {"variable": int(origin[index]), "share": int(value), "rows": []}
            case.setdefault("factors", []).append(factor)
        else:
            case["factors"][-1]["rows"].append([index, value])
    return cases
