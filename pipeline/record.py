"""Everything known about one instance. The journal stores one record for each."""

import base64
import json
import math
import zlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pipeline.request import Action, Work
from pipeline.variants import links

REJECTED = "certificate rejected"
_CUT_SHORT = ("time_limit", "unproved")
UNPROVED = (*_CUT_SHORT, "gap_limit", "heuristic")


class Shape(NamedTuple):
    variables: int
    rows: int
    maximize: bool
    fingerprint: str = ""  # kept only for a user's own family


class Reduced(NamedTuple):
    """`fixed` is packed, and `nonzero` counts the variables removed at a value other than 0.

    `dependents` counts those removed with no constant value, and `dependent` packs a 1 for each.
    """

    remaining: int
    seconds: float
    removed_by: dict[str, int]
    fingerprint: str
    verified: bool = False
    fixed: str | None = None
    nonzero: int = 0
    dependents: int = 0
    dependent: str = ""
    # A baseline may not tell the values of what it removes, or say why it cannot take the instance.
    hides_values: bool = False
    declined: str = ""


class Solved(NamedTuple):
    """`x` is the best point in the original variables, packed. A reused solve has none."""

    rules: str
    solver: str
    time_limit: float
    status: str
    objective: float | None
    bound: float
    seconds: float
    nodes: int
    support: int | None
    reused: bool = False
    x: str | None = None
    gap_limit: float = 0.0
    trace: str = ""

    def settles(self, work: Work) -> bool:
        """Whether solving again under these limits could add nothing."""
        if self.status == "gap_limit":
            return self.gap_limit <= work.gap
        return self.status not in UNPROVED or self.time_limit >= work.time_limit


@dataclass
class Record:
    """A solve that a longer one replaces stays in `solves`, so that the self-check sees both."""

    shape: Shape | None = None
    reductions: dict[str, Reduced] = field(default_factory=dict)
    solves: list[Solved] = field(default_factory=list)
    failures: dict[Action, str] = field(default_factory=dict)
    # From reading a model file. They are shown, and not stored.
    warnings: list[str] = field(default_factory=list)

    def missing(self, work: Work) -> list[Action]:
        """The steps of `work` that have no result, failed ones included, in running order."""
        settled = {(s.rules, s.solver) for s in self.solves if s.settles(work)}
        # A rejected certificate stays outstanding even if this command does not ask to verify.
        steps = [] if work.verify else [Action("verify", r) for r in work.rules if self.rejected(r)]
        for step in work.steps:
            reduced = self.reductions.get(step.rules)
            if (
                reduced is None
                or (step.action == "verify" and not reduced.verified)
                or (step.action == "solve" and not (step[1:] in settled or reduced.declined))
            ):
                steps.append(step)
        return steps

    def rejected(self, rules: str) -> bool:
        """Whether the verifier refused this rule set's certificate."""
        return bool(self.failures) and REJECTED in self.failures.get(Action("verify", rules), "")

    def rates(self, rules: str) -> tuple[float, float, float]:
        """The dominated, fixed and removed rates, or NaN without a reduction to be trusted."""
        reduced = self.reductions.get(rules)
        if self.shape is None or not reduced or reduced.declined or self.rejected(rules):
            return math.nan, math.nan, math.nan
        removed, count = self.shape.variables - reduced.remaining, max(1, self.shape.variables)
        fixed = math.nan if reduced.hides_values else removed - reduced.dependents
        return (fixed - reduced.nonzero) / count, fixed / count, removed / count

    def reusable(self, step: Action, work: Work) -> Solved | None:
        """This solver's answer to the same reduced problem, reached through another rule set."""
        fingerprint = self.reductions[step.rules].fingerprint
        for solved in reversed(self.solves):
            if (
                solved.solver == step.solver
                and self.reductions[solved.rules].fingerprint == fingerprint
                and solved.settles(work)
            ):
                return solved._replace(rules=step.rules, reused=True, x=None)
        return None

    def under(self, heuristics: Collection[str]) -> "Record":
        """With no proof and no bound from a solve that followed one of these rules."""
        if not heuristics or self.shape is None:
            return self
        no_bound = math.inf if self.shape.maximize else -math.inf
        solves = [
            s._replace(bound=no_bound, status=s.status if s.status in _CUT_SHORT else "heuristic")
            if any(name in heuristics for name in links(s.rules))
            else s
            for s in self.solves
        ]
        return replace(self, solves=solves)

    def relabelled(
        self, label: Callable[[str], str], solver: Callable[[str], str] | None = None
    ) -> "Record":
        """With each rule set and solver under its new label."""
        solver = solver or label
        return Record(
            self.shape,
            {label(rules): reduced for rules, reduced in self.reductions.items()},
            [s._replace(rules=label(s.rules), solver=solver(s.solver)) for s in self.solves],
            {Action(a, label(r), solver(s)): why for (a, r, s), why in self.failures.items()},
        )

    def select(self, keeps: Callable[[str, str], bool]) -> "Record":
        """Only the results that `keeps(rules, solver)`."""
        return Record(
            self.shape,
            {rules: reduced for rules, reduced in self.reductions.items() if keeps(rules, "")},
            [solved for solved in self.solves if keeps(solved.rules, solved.solver)],
            {step: why for step, why in self.failures.items() if keeps(step.rules, step.solver)},
        )

    def to_json(self) -> str:
        parts = (self.shape, self.reductions, self.solves, list(self.failures.items()))
        return json.dumps(parts, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Record":
        shape, reductions, solves, failures = json.loads(text)
        return cls(
            shape and Shape(*shape),
            {rules: Reduced(*reduced) for rules, reduced in reductions.items()},
            [Solved(*solved) for solved in solves],
            {Action(*step): reason for step, reason in failures},
        )


def pack(values: Mapping[int, int], length: int) -> str:
    """Values by index as text between commas, deflated and in base 64. Empty if there are none."""
    if not values:
        return ""
    text = ",".join(str(values.get(j, "")) for j in range(length))
    return base64.b64encode(zlib.compress(text.encode())).decode()


def unpack(packed: str, length: int) -> dict[int, int]:
    longest = length * len(f"{-(2**63)},")
    text = zlib.decompressobj().decompress(base64.b64decode(packed), longest + 1)
    return {j: int(value) for j, value in enumerate(text.split(b",")) if value}
