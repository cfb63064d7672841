"""The paper's four examples: reduced, solved, and relaxed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import iqp_core
from iqp_core import Problem, Reduction, Relaxation, Solution
from pipeline.tables.display import Display
from pipeline.wording import listed


@dataclass(frozen=True)
class WorkedExample:
    name: str
    problem: Problem
    printed_objective: float
    printed_removed: tuple[str, ...]
    reductions: dict[str, Reduction]
    solution: Solution
    relaxation: Relaxation

    def removed(self, rules: str) -> list[str]:
        return [self.problem.names[j] for j in self.reductions[rules].removed]

    def sentences(self) -> list[str]:
        """What the paper removes, what its rules remove and why, and the two optima."""
        relaxed = self.relaxation
        return [
            f"The paper removes {listed(self.printed_removed)}, and prints the optimum "
            f"{self.printed_objective:g}.",
            *(self.reductions["paper"].explanations() or ["The sound rules remove nothing."]),
            f"The optimum is {self.solution.objective:g}, at x = {_point(self.solution.x)}.",
            relaxed.message
            if relaxed.x is None
            else f"The continuous relaxation reaches {relaxed.objective:.6g} at x = "
            f"{_point(relaxed.x)}, with a largest Kuhn-Tucker residual of "
            f"{max(relaxed.residuals.values()):.0e}. {relaxed.message}",
        ]


def work_examples() -> list[WorkedExample]:
    """The optimum is found without reducing, so that it does not rest on the rules it checks."""
    worked = []
    for name, example in iqp_core.PAPER_EXAMPLES.items():
        problem = example.problem
        reductions = {rules: iqp_core.reduce(problem, rules) for rules in ("paper", "strong")}
        for reduction in reductions.values():
            iqp_core.verify(problem, reduction.certificate)
        worked.append(
            WorkedExample(
                name,
                problem,
                example.printed_objective,
                example.printed_removed,
                reductions,
                iqp_core.solve(problem, rules="none"),
                iqp_core.solve_relaxation(problem),
            )
        )
    return worked


def examples_display(examples: list[WorkedExample]) -> Display:
    def indices(names: list[str] | tuple[str, ...]) -> str:
        return " ".join(sorted(name.removeprefix("x") for name in names)) or "none"

    def relaxed(relaxation: Relaxation) -> str:
        if relaxation.objective is None:
            return relaxation.status
        return f"{'' if relaxation.proved_global else '*'}{relaxation.objective:.6g}"

    values = {
        "printed": [f"{example.printed_objective:g}" for example in examples],
        "optimum": [f"{example.solution.objective:g}" for example in examples],
        "continuous": [relaxed(example.relaxation) for example in examples],
        "as printed": [indices(example.printed_removed) for example in examples],
        "paper": [indices(example.removed("paper")) for example in examples],
        "strong": [indices(example.removed("strong")) for example in examples],
    }
    notes = [
        "printed: the optimum given in the paper. optimum: the proved integer optimum.",
        "continuous: the best point found for the relaxation; * where it is not proved global.",
        "The last three columns list the variables removed: in the paper, by its rules in sound "
        "form, and by rules=strong. Every certificate was verified.",
    ]
    return Display("The four examples", {"example": [e.name for e in examples]}, values, notes)


def _point(x: ArrayLike | None) -> str:
    return "(" + ", ".join(f"{value + 0.0:g}" for value in np.round(np.asarray(x), 3)) + ")"
