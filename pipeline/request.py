"""What one command asks for: which instances, and which steps on each."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from iqp_core import RULE_SETS
from pipeline.cells import Cell, Generated, ModelFile
from pipeline.variants import Variant, keyword, links

# These baselines give no smaller problem to solve.
ONLY_COUNTED = ("scip_presolve", "gurobi_presolve")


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
    # The rule sets after which nothing is solved.
    only_counted: tuple[str, ...] = ()

    @cached_property
    def steps(self) -> tuple[Action, ...]:
        return (
            *(
                Action(action, rules)
                for rules in self.rules
                for action in ("reduce", "verify")
                if action == "reduce" or (self.verify and rules in RULE_SETS)
            ),
            *(
                Action("solve", rules, solver)
                for rules in self.rules
                for solver in self.solvers
                if rules not in self.only_counted
            ),
        )


class Parameters(NamedTuple):
    """The axes that were given to "rules" and to "solver", and the defaults of users' functions.

    A stored label leaves out a value that is the default, so that naming it computes nothing anew.
    """

    axes: Mapping[str, list[str]] = {}
    defaults: Mapping[str, dict[str, Any]] = {}

    def joined(self, later: "Parameters") -> "Parameters":
        axes = {
            d: sorted({*self.axes.get(d, ()), *later.axes.get(d, ())})
            for d in {*self.axes, *later.axes}
        }
        return Parameters(axes, {**self.defaults, **later.defaults})

    def implied(self, name: str, dim: str) -> dict[str, Any]:
        """The default along each axis, where the functions of this chain agree on one."""
        implied = {}
        for axis in self.axes.get(dim, ()):
            known = [(keyword(link, axis), self.defaults.get(link, {})) for link in links(name)]
            values = [defaults[key] for key, defaults in known if key and key in defaults]
            if len(set(map(repr, values))) == 1:
                implied[axis] = values[0]
        return implied

    def completed(self, label: str, dim: str) -> str:
        name, settings = Variant.of(label)
        return Variant(name, {**self.implied(name, dim), **settings}).label


@dataclass(frozen=True)
class Request:
    """The cells of a sweep, each with its number of replicates, and the work on each instance.

    `code` has the key of the results of each of the user's own functions that it names.
    """

    replicates: dict[Cell, int]
    seed: int
    work: Work
    code: dict[str, str] = field(default_factory=dict)
    parameters: Parameters = field(default_factory=Parameters)
    # The rules that are declared to be heuristics. None leaves that as the folder has it.
    heuristics: tuple[str, ...] | None = None
    # By the key of a model: its best known value, and half of that value's last digit.
    best_known: dict[str, tuple[float, float]] = field(default_factory=dict)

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
        work = plain["work"] | {k: tuple(v) for k, v in plain["work"].items() if type(v) is list}
        return cls(
            {read(cell): count for cell, count in plain["replicates"]},
            plain["seed"],
            Work(**work),
            plain.get("code", {}),
        )
