"""What a check of a rule found, and how it is told."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iqp_core.checking.problems import KINDS
from iqp_core.formats.text import format_number
from iqp_core.problem import Integers, Problem


@dataclass
class Tally:
    """`fired` counts the feasible problems that the rule changed, and `fixed` their variables."""

    kind: str
    problems: int = 0
    fired: int = 0
    fixed: int = 0
    undecided: int = 0


@dataclass(frozen=True, eq=False)
class Counterexample:
    """`x` is optimal, and `reduced_x` the best that is left (None if nothing is). Or an `error`."""

    problem: Problem
    fixed: dict[int, int] = field(default_factory=dict)
    x: Integers | None = None
    reduced_x: Integers | None = None
    error: str = ""

    @property
    def optimum(self) -> float | None:
        return None if self.x is None else self.problem.objective(self.x)

    @property
    def reduced_optimum(self) -> float | None:
        return None if self.reduced_x is None else self.problem.objective(self.reduced_x)

    @property
    def cause(self) -> str:
        """The kind and place of the error, which shrinking keeps."""
        return self.error.partition(": ")[0] if " raised " in self.error else self.error[:1]

    def __str__(self) -> str:
        lines = [f"    {_as_code(self.problem)}", ""]
        if self.error:
            return "\n".join([*lines, self.error])
        fixings = ", ".join(f"x[{j}] = {value}" for j, value in self.fixed.items())
        after = (
            "no point is feasible"
            if self.reduced_x is None
            else f"it is {self._at(self.reduced_x)}"
        )
        lines.append(f"The optimum is {self._at(self.x)}.")
        return "\n".join([*lines, f"With {fixings or 'the new bounds'}, {after}."])

    def _at(self, x: Integers | None) -> str:
        return f"{format_number(self.problem.objective(np.asarray(x)))}, at x = {_listed(x)}"


@dataclass(frozen=True, repr=False)
class RuleCheck:
    """True if the rule fired and no counterexample was found. Printing it gives the report."""

    rule: str
    tallies: list[Tally]
    counterexample: Counterexample | None

    @property
    def problems(self) -> int:
        return sum(tally.problems for tally in self.tallies)

    @property
    def fired(self) -> int:
        return sum(tally.fired for tally in self.tallies)

    def __bool__(self) -> bool:
        return self.counterexample is None and self.fired > 0

    def __repr__(self) -> str:
        fired = f"It fired on {self.fired:,} of {self.problems:,} problems"
        if self.counterexample:
            verdict = "fails" if self.counterexample.error else "changes the optimum"
            lines = [f"REFUTED: {self.rule} {verdict}. The smallest counterexample found:", ""]
            lines += [str(self.counterexample), "", f"{fired} until then:"]
        elif self.fired:
            lines = [f"No counterexample to {self.rule} was found. {fired}:"]
        else:
            lines = [f"NOT TESTED: {self.rule} never fired on {self.problems:,} problems:"]
        width = max(len(tally.kind) for tally in self.tallies)
        for tally in self.tallies:
            line = f"  {tally.kind:{width}}  {tally.fired:5,} of {tally.problems:5,}"
            line += f"  ({KINDS[tally.kind]})" if tally.kind in KINDS else ""
            lines.append(
                line + f"; {tally.undecided:,} more had no proved optimum" * bool(tally.undecided)
            )
        if self.counterexample and len(self.tallies) > 1:
            lines.append("It held on the kinds before the last. Return [] where it does not apply.")
        if not (self.fired or self.counterexample):
            lines.append("Name a family, or kinds of problem, that it applies to.")
        return "\n".join(lines)


def _as_code(problem: Problem) -> str:
    """The call that builds it."""
    shown: dict[str, Any] = {"A_ub": len(problem.b_ub), "b_ub": len(problem.b_ub)}
    shown |= {"A_eq": len(problem.b_eq), "b_eq": len(problem.b_eq)}
    shown |= {"lower": problem.lower.any(), "upper": np.isfinite(problem.upper).any()}
    shown = {"Q": True, "c": True, **shown, "constant": bool(problem.constant)}
    parts = [f"{key}={_listed(getattr(problem, key))}" for key, wanted in shown.items() if wanted]
    return f"Problem({', '.join(parts + ['maximize=True'] * problem.maximize)})"


def _listed(values: Any) -> str:
    if not np.ndim(values):
        return format_number(values).replace("inf", "np.inf")
    return f"[{', '.join(map(_listed, values))}]"
