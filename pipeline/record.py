"""Everything known about one instance. The journal stores one record for each."""

import json
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from pipeline.request import Step, Work

REJECTED = "certificate rejected"


class Shape(NamedTuple):
    variables: int
    rows: int
    maximize: bool


class Reduced(NamedTuple):
    remaining: int
    seconds: float
    removed_by: dict[str, int]
    fingerprint: str
    verified: bool = False


class Solved(NamedTuple):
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

    def settles(self, time_limit: float) -> bool:
        """Whether solving again under this limit could add nothing."""
        return self.status != "time_limit" or self.time_limit >= time_limit


@dataclass
class Record:
    """A solve that a longer one replaces stays in `solves`, so that the self-check sees both."""

    shape: Shape | None = None
    reductions: dict[str, Reduced] = field(default_factory=dict)
    solves: list[Solved] = field(default_factory=list)
    failures: dict[Step, str] = field(default_factory=dict)
    # From reading a model file. They are shown, and not stored.
    warnings: list[str] = field(default_factory=list)

    def missing(self, work: Work) -> list[Step]:
        """The steps of `work` that have no result, failed ones included, in running order."""
        settled = {(s.rules, s.solver) for s in self.solves if s.settles(work.time_limit)}
        # A rejected certificate stays outstanding even if this command does not ask to verify.
        steps = [] if work.verify else [Step("verify", r) for r in work.rules if self.rejected(r)]
        for step in work.steps:
            reduced = self.reductions.get(step.rules)
            if (
                reduced is None
                or (step.action == "verify" and not reduced.verified)
                or (step.action == "solve" and (step.rules, step.solver) not in settled)
            ):
                steps.append(step)
        return steps

    def rejected(self, rules: str) -> bool:
        """Whether the verifier refused this rule set's certificate."""
        return bool(self.failures) and REJECTED in self.failures.get(Step("verify", rules), "")

    def dominated_rate(self, rules: str) -> float:
        """The share of variables removed, or NaN if there is no reduction to be trusted."""
        if self.shape is None or rules not in self.reductions or self.rejected(rules):
            return math.nan
        removed = self.shape.variables - self.reductions[rules].remaining
        return removed / max(1, self.shape.variables)

    def reusable(self, step: Step, time_limit: float) -> Solved | None:
        """This solver's answer to the same reduced problem, reached through another rule set."""
        fingerprint = self.reductions[step.rules].fingerprint
        for solved in reversed(self.solves):
            if (
                solved.solver == step.solver
                and self.reductions[solved.rules].fingerprint == fingerprint
                and solved.settles(time_limit)
            ):
                return solved._replace(rules=step.rules, reused=True)
        return None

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
            {Step(*step): reason for step, reason in failures},
        )
