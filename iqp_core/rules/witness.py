"""Witnesses as the kernels write them, and as the certificate stores them once it is asked for."""

from typing import Any, NamedTuple

from iqp_core.compiled.decorators import step
from iqp_core.problem import Floats, Integers

# An exchange's witness is a log with rows (kind, index, value). What comes within a case is logged
# before the case, and its moves and rows after it.
AT_LEAST = 0  # a case of the step's variable: (verdict, its least value)
WITHIN = 1  # a case within that: (variable, its least value)
BARE_WITHIN = 2  # the same, when it needs no propagation
SPARE = 3  # a row with room to spare: (row, 1 if it holds only for the next WITHIN)
MOVE = 4  # (1 if it is made once per unit of the case's variable, weight)
CHANGE = 5  # part of the last move: (variable, units added)
ROW = 6  # (row, multiplier)

Case = dict[str, Any]


# The first value that a probe rules out, and its `rlt_bound` witness unless there was no room.
Probe = tuple[int, Any]


class Step(NamedTuple):
    """A proved bound on one variable. Indices are positions in `origin`."""

    rule: str
    variable: int
    bound: float
    witness: Floats | list[Probe]
    origin: Integers
    is_upper: bool = True

    def to_json(self) -> dict[str, Any]:
        if isinstance(self.witness, list):
            side = "at_least" if self.is_upper else "at_most"
            cases = [{side: edge} | _bound(witness, self.origin) for edge, witness in self.witness]
        else:
            cases = decode(self.witness, self.origin)
        return {"rule": self.rule, "variable": int(self.origin[self.variable]), "cases": cases}


@step
def record(log: Floats, length: int, kind: int, index: float, value: float) -> int:
    log[length, 0], log[length, 1], log[length, 2] = kind, index, value
    return length + 1


def decode(log: Floats, origin: Integers | range) -> list[Case]:
    """The cases in a log, from the highest values down."""
    cases: list[Case] = []
    pending: tuple[list[Case], list[Case]] = [], []
    case: Case = {}
    for kind, position, value in log.tolist():
        index = int(position)
        if kind == AT_LEAST:
            case = {"at_least": int(value)} | _take(pending[0])
            cases.append(case)
        elif kind in (WITHIN, BARE_WITHIN):
            case = {"variable": int(origin[index]), "at_least": int(value)} | _take(pending[1])
            case |= {"propagate": False} if kind == BARE_WITHIN else {}
            pending[0].append(case)
        elif kind == SPARE:
            case = {"spare": index}
            pending[int(value)].append(case)
        elif kind == MOVE:
            move = {"change": [], "weight": value} | ({"per_unit": True} if index else {})
            case.setdefault("moves", []).append(move)
        elif kind == CHANGE:
            case["moves"][-1]["change"].append([int(origin[index]), int(value)])
        else:
            case.setdefault("rows", []).append([index, value])
    return sorted(cases, key=lambda case: -case["at_least"])


def _take(within: list[Case]) -> Case:
    taken = {"within": within.copy()} if within else {}
    within.clear()
    return taken


def _bound(witness: Any, origin: Integers) -> Case:
    if witness is None:
        return {}
    *mu, lam = witness.multipliers.T.tolist()
    variables, shares = origin[witness.free[:-1]].tolist(), witness.shares.tolist()
    factors = [list(factor) for factor in zip(variables, shares, mu, strict=True)]
    return {"bound": {"exponents": witness.exponents.tolist(), "rows": lam, "factors": factors}}
