"""What one command asks for: which instances, and which steps on each."""

import json
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from iqp_core import RULE_SETS
from pipeline.cells import Cell, Generated, ModelFile


class Action(NamedTuple):
    """The smallest piece of work that is stored, fails or is retried by itself."""

    action: str
    rules: str
    solver: str = ""

    def __str__(self) -> str:
        return f"{self.action} with rules={self.rules}" + (self.solver and f" solver={self.solver}")


@dataclass(frozen=True)
class Work:
    """What to do with every instance."""

    rules: tuple[str, ...]
    solvers: tuple[str, ...]
    time_limit: float
    verify: bool
    gap: float = 0.0

    @cached_property
    def steps(self) -> tuple[Action, ...]:
        return (
            *(
                Action(action, rules)
                for rules in self.rules
                for action in ("reduce", "verify")
                if action == "reduce" or (self.verify and rules in RULE_SETS)
            ),
            *(Action("solve", rules, solver) for rules in self.rules for solver in self.solvers),
        )


@dataclass(frozen=True)
class Request:
    """The cells of a sweep, each with its number of replicates, and the work on each instance.

    `code` has the key of the results of each of the user's own functions that it names.
    """

    replicates: dict[Cell, int]
    seed: int
    work: Work
    code: dict[str, str] = field(default_factory=dict)

    @property
    def of_models(self) -> bool:
        return isinstance(next(iter(self.replicates)), ModelFile)

    @property
    def single_row(self) -> bool:
        """Whether some instance may have exactly one row."""
        return any(
            isinstance(c, ModelFile) or c.code or c.count("m") + c.count("equalities") < 2
            for c in self.replicates
        )

    @property
    def instances(self) -> int:
        return sum(self.replicates.values())

    def with_code(self, keys: dict[str, str]) -> "Request":
        def rekeyed(cell: Cell) -> Cell:
            if isinstance(cell, Generated) and cell.code:
                return replace(cell, code=keys.get(cell.family, cell.code))
            return cell

        replicates = {rekeyed(cell): count for cell, count in self.replicates.items()}
        return replace(self, replicates=replicates, code=self.code | keys)

    def to_plain(self) -> dict[str, Any]:
        return {
            "of_models": self.of_models,
            "replicates": [
                (cell if isinstance(cell, ModelFile) else json.loads(cell.key), count)
                for cell, count in self.replicates.items()
            ],
            "seed": self.seed,
            "work": asdict(self.work),
            "code": self.code,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Request":
        read = (lambda cell: ModelFile(*cell)) if plain["of_models"] else Generated.from_plain
        work = plain["work"] | {axis: tuple(plain["work"][axis]) for axis in ("rules", "solvers")}
        return cls(
            {read(cell): count for cell, count in plain["replicates"]},
            plain["seed"],
            Work(**work),
            plain.get("code", {}),
        )
