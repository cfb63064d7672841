"""The problem as it stands after the steps taken so far."""

import time
from typing import Any

import numpy as np

from iqp_core.forms.inequalities import (
    LARGEST,
    SLICE,
    SMALLEST,
    Canonical,
    canonical,
    frozen,
    has_tiny_entry,
    propagate,
)
from iqp_core.problem import Floats, Integers, Problem
from iqp_core.rules.witness import Step

# Part of the certificate format: the verifier starts with the same number of rounds.
_PROPAGATION_ROUNDS = 3
_FEWEST_TO_COMPACT = 24


class State:
    """What rules read. Only the engine changes the model, through `apply` and `compact`.

    Kernels count work in rough operations: n for a pass over the variables, and so on. Those counts
    and their limits decide what a rule set removes, so in a released one they never change.
    """

    def __init__(self, problem: Problem, deadline: float) -> None:
        self.problem = problem.as_minimization()
        self.deadline = deadline
        self.model = _build_model(self.problem)
        self.origin: Integers = np.arange(problem.n)  # the original index of each model column
        self.is_bounded = bool(np.isfinite(self.model.upper - self.model.lower).all())
        self.steps: list[Step] = []
        self.removed_by: dict[int, str] = {}
        self.tightened: dict[int, float] = {}
        self.incumbent: Integers | None = None
        self.work: dict[str, int] = {}
        self.last_pass: dict[str, int] = {}  # how many steps there were as each pass began
        self.remarks: dict[str, None] = {}  # an ordered set of notes for the user
        self.memory: dict[str, Any] = {}  # what rules keep between passes

    def is_late(self) -> bool:
        return time.monotonic() >= self.deadline

    def may_work(self, rule: str, limit: float) -> bool:
        if self.work.setdefault(rule, 0) > limit:
            self.remarks[f"The {rule} rule stopped at its work limit."] = None
            return False
        return not self.is_late()

    def square_work(self, factor: float) -> float:
        """A work limit of factor × n², with enough beside it for any small problem."""
        return 1e8 + factor * self.problem.n**2

    def earned_work(self, base: float, reward: float) -> float:
        """A work limit of n²·(base + reward × the share removed so far), up to about 0.4 s."""
        n = self.problem.n
        return min(2e5 + n * (base * n + reward * len(self.removed_by)), 4e8)

    def refusal(self) -> str | None:
        """Why no rule may run on this problem, if so."""
        model = self.model
        if (model.upper < model.lower).any():
            return "The bounds and rows admit no point, so the problem is left as it is."
        rows = max(1, SLICE // len(model.c))
        blocks = [M[i : i + rows] for M in (model.Q, model.A) for i in range(0, len(M), rows)]
        if any(has_tiny_entry(frozen(M)) for M in (*blocks, model.c[None], model.b[None])):
            return (
                f"A non-zero coefficient is smaller than {SMALLEST:g}, too small to bound rounding "
                "errors, so no rule was tried. Rescale the model, or set it to 0."
            )
        return None

    def apply(self, step: Step) -> None:
        self.steps.append(step)
        k, j = step.variable, int(self.origin[step.variable])
        if not step.is_upper:
            self.model.lower[k] = step.bound
            return
        self.model.upper[k] = self.tightened[j] = step.bound
        if step.bound == 0:  # it may rest on a tie, so no later move may undo it
            self.model.cap[k] = 0
        if step.bound == 0 and self.problem.lower[j] == 0:
            self.removed_by[j] = step.rule
            del self.tightened[j]

    def compact(self) -> None:
        """Drop the removed columns from the model, once a quarter of them pay for the copy."""
        model, remaining = self.model, self.problem.n - len(self.removed_by)
        if len(self.origin) < _FEWEST_TO_COMPACT or not 0 < remaining < 0.75 * len(self.origin):
            return
        live = np.flatnonzero([j not in self.removed_by for j in self.origin.tolist()])
        self.origin = self.origin[live]
        self.model = model._replace(
            Q=frozen(model.Q[np.ix_(live, live)]),
            c=frozen(model.c[live]),
            A=model.A.take(live, axis=1),
            columns=model.columns[live],
            lower=model.lower[live],
            upper=model.upper[live],
            cap=model.cap[live],
        )

    def upper(self) -> Floats:
        """The problem's upper bounds, with the steps applied."""
        upper = self.problem.upper.copy()
        upper[list(self.tightened)], upper[list(self.removed_by)] = [*self.tightened.values()], 0
        return upper


def _build_model(problem: Problem) -> Canonical:
    lower = np.where(problem.lower > -LARGEST, problem.lower, -np.inf)
    upper = np.where(problem.upper < LARGEST, problem.upper, np.inf)
    A, b = np.vstack((problem.A_ub, problem.A_eq)), np.append(problem.b_ub, problem.b_eq)
    model = canonical(problem.Q, problem.c, A, b, len(problem.b_ub), lower, upper)
    cap = model.cap
    by_rows = np.empty(problem.n)
    propagate(model, lower, cap, by_rows)
    can_bind = problem.upper < by_rows
    cap[can_bind] = np.minimum(problem.upper[can_bind], LARGEST)
    for _ in range(_PROPAGATION_ROUNDS if (model.A < 0).any() else 1):
        propagate(model, lower, upper.copy(), upper)
    return model
