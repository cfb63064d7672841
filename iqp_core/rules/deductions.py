"""What a rule set, or a user's rule, has found out about a problem. It leaves that unchanged."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from iqp_core.problem import Floats, Integers, Problem
from iqp_core.rules import RULE_SETS, stages
from iqp_core.rules.user_rules import Link, fixings

# Kernels load only when a rule runs, so that rules="none" never imports Numba.
if TYPE_CHECKING:
    from iqp_core.rules.narrowing.proof import Restriction
    from iqp_core.rules.witness import Step


@dataclass(frozen=True)
class Deductions:
    """Some optimum lies within `lower` and `upper`. `fixed_by` has the rule that fixed each one.

    The steps, explanations and notes are put into words only on request.
    """

    problem: Problem
    lower: Floats
    upper: Floats
    fixed_by: dict[int, str] = field(default_factory=dict)
    steps: "Sequence[Step | Restriction]" = field(default_factory=list)
    incumbent: Integers | None = None
    remarks: tuple[str, ...] = ()
    # Where one run of the engine did everything: the upper bounds that it started from and that it
    # lowered, which of the given ones could bind, and whether all were finite.
    first_upper: Floats | None = None
    tightened: dict[int, float] = field(default_factory=dict)
    capped: np.ndarray | None = None
    is_bounded: bool = True

    def witnesses(self) -> list[dict[str, Any]]:
        """The steps as a certificate holds them."""
        steps = [step.to_json() for step in self.steps]
        if steps and self.first_upper is not None:
            from iqp_core.rules.paper.citations import add_citations

            removals = [step for step in steps if self._is_removal(step)]
            add_citations(self.problem.as_minimization(), self.first_upper, removals, self._kept)
        return steps

    def proof(self) -> dict[str, Any]:
        """The fields of a version 2 certificate that removes nothing, and lists every new bound."""
        sides = {
            "lower": (self.lower, self.problem.lower),
            "upper": (self.upper, self.problem.upper),
        }
        return {
            side: [[j, int(new[j])] for j in np.flatnonzero(new != old).tolist()]
            for side, (new, old) in sides.items()
        } | {
            "incumbent": None if self.incumbent is None else self.incumbent.tolist(),
            "steps": self.witnesses(),
        }

    def explanations(self) -> list[str]:
        names = self.problem.names
        if not self.steps:
            fixed = [(j, rule) for j, rule in self.fixed_by.items() if rule != "no_room"]
            return [f"{names[j]} is fixed at {self.lower[j]:.0f} by {rule}." for j, rule in fixed]
        from iqp_core.rules.wording import explain, explain_ranges

        return [
            sentence
            for step in self.witnesses()
            for sentence in (
                explain_ranges(step, names)
                if "ranges" in step
                else [explain(step, names, self._is_removal(step))]
            )
        ]

    def notes(self, rules: str) -> list[str]:
        notes = list(self.remarks)
        if self.capped is not None:
            from iqp_core.rules.wording import obstacles

            is_bounded = self.is_bounded or rules == "paper"
            notes = obstacles(self.problem, self._kept, self.capped, is_bounded) + notes
        is_blocked = bool(notes) and rules != "none"
        if self.capped is not None and not self.fixed_by:
            stronger = RULE_SETS[RULE_SETS.index(rules) + 1]
            notes.append(f"The {rules} rules proved no variable unnecessary. Try rules={stronger}.")
        if is_blocked or (rules == "full" and 2 * len(self.fixed_by) < self.problem.n):
            notes.append("rules=presolve also cleans up rows, and merges and eliminates variables.")
        return notes

    @property
    def _kept(self) -> Integers:
        return np.delete(np.arange(self.problem.n), list(self.fixed_by))

    def _is_removal(self, step: dict[str, Any]) -> bool:
        return step["cases"][-1].get("at_least") == 1 and self.problem.lower[step["variable"]] == 0


def deduce(problem: Problem, link: Link, deadline: float) -> Deductions:
    nothing = Deductions(problem, problem.lower, problem.upper)
    if not problem.n or link == "none":
        return replace(nothing, remarks=("rules=none removes nothing.",) * bool(problem.n))
    lower, upper = problem.lower.copy(), problem.upper.copy()
    if not isinstance(link, str):
        values = fixings(link, problem)
        lower[list(values)] = upper[list(values)] = list(values.values())
        return Deductions(problem, lower, upper, dict.fromkeys(values, link.name))
    problem.check_dense(f"rules={link}", "Use rules=presolve.")
    if link == "full":
        from iqp_core.rules.full import Phases

        (run := Phases(problem, deadline)).run()
        found = run.lower, run.upper, run.fixed_by, run.steps, run.incumbent, tuple(run.remarks)
        return Deductions(problem, *found)

    from iqp_core.rules.engine import run_to_fixed_point
    from iqp_core.rules.state import State

    state = State(problem, deadline)
    if refusal := state.refusal():
        return replace(nothing, remarks=(refusal,))
    first_upper, capped = state.model.upper.copy(), state.model.cap < np.inf
    for stage in stages(link):
        run_to_fixed_point(state, stage)
    proof = state.removed_by, state.steps, state.incumbent, tuple(state.remarks)
    details = first_upper, state.tightened, capped, state.is_bounded
    return Deductions(problem, lower, state.upper(), *proof, *details)
