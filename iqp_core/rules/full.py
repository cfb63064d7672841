"""`rules=full`: narrowing by bounds, with the released rules before or after it.

Narrowing keeps one optimum and may cut off all others, which exchanges must not then lead to. So
each phase starts afresh, as on a problem that came with the bounds found so far.
"""

import math

import numpy as np

from iqp_core.activity import tell
from iqp_core.forms.region import Box
from iqp_core.problem import Integers, Problem
from iqp_core.relaxations.rlt.primal_dual import PrimalDual
from iqp_core.relaxations.rlt.witness import rounded
from iqp_core.rules import stages
from iqp_core.rules.engine import run_to_fixed_point
from iqp_core.rules.exchange.mirror import mirrored
from iqp_core.rules.narrowing.cases import Case, Prover
from iqp_core.rules.narrowing.few_units import FewUnits
from iqp_core.rules.narrowing.narrowing import Narrowing
from iqp_core.rules.narrowing.proof import Restriction, changed_ranges
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step


class Phases:
    """`fixed_by` has the rule that left each variable one value."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self._problem, self._deadline = problem.as_minimization(), deadline
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.steps: list[Step | Restriction] = []
        self.fixed_by: dict[int, str] = {}
        self.incumbent: Integers | None = None
        self.remarks: dict[str, None] = {}

    def run(self) -> None:
        self._credit("no_room", range(self._problem.n))
        if found := mirrored(self._problem):
            j, value = found
            self.lower[j] = self.upper[j] = value
            self.steps.append(Restriction("mirror", [[j, value, value]]))
            self._credit("mirror", [j])
        if (state := self._fresh_state()) is None:
            return
        narrowing, before = Narrowing(state), ""
        # Exchanges need wide ranges, and `probing` does not mind how many sums there are.
        if narrowing.is_wide:
            self._released(state, before := "strong" if narrowing.has_few_sums else "probing")
            if (state := self._fresh_state()) is None:
                return
            narrowing = Narrowing(state)
        # Tighter bounds would block the exchanges of a linear knapsack, so they wait for those.
        loosely = not before and (state.model.upper - state.model.lower).max() > 1
        is_thorough = self._narrow(narrowing, only_fixes=loosely)
        if (narrowing.point is not None or not before) and (state := self._fresh_state()):
            self._released(state, "strong" if is_thorough or before == "probing" else "probing")
        if loosely and is_thorough and (state := self._fresh_state()):
            self._narrow(Narrowing(state))

    def _fresh_state(self) -> State | None:
        """Without the variables at 0. None if there is nothing that rules could do."""
        if len(self.fixed_by) == self._problem.n:
            return None
        self._origin = np.flatnonzero((self.lower != 0) | (self.upper != 0))
        problem = self._problem._with(lower=self.lower.copy(), upper=self.upper.copy())
        if len(self._origin) < problem.n:
            problem = problem.restricted(self._origin)
        state = State(problem, self._deadline)
        if refusal := state.refusal():
            self.remarks[refusal] = None
        return None if refusal or state.is_late() else state

    def _released(self, state: State, rule_set: str) -> None:
        for stage in stages(rule_set):
            run_to_fixed_point(state, stage)
        for step in state.steps:
            self.steps.append(step := step._replace(origin=self._origin[step.origin]))
            j = int(step.origin[step.variable])
            (self.upper if step.is_upper else self.lower)[j] = step.bound
            self._credit(step.rule, [j])
        if state.incumbent is not None:
            self.incumbent = self._in_original(state.incumbent)
        self.remarks |= state.remarks

    def _narrow(self, narrowing: Narrowing, only_fixes: bool = False) -> bool:
        tell(f"rule narrowing, {self._problem.n - len(self.fixed_by):,} variables left")
        start = None if self.incumbent is None else self.incumbent[self._origin].astype(float)
        # A search may overflow on badly scaled data. Its result is then refused like any poor one.
        with np.errstate(all="ignore"):
            is_thorough = narrowing.run(start)
        self.remarks |= narrowing.remarks
        if (x := narrowing.point) is None:
            return False
        before, left = Box(self.lower.copy(), self.upper.copy()), narrowing.whole.box or Box(x, x)
        lower, upper = np.minimum(left.lower, x) + 0.0, np.maximum(left.upper, x) + 0.0
        imposed = lower == upper if only_fixes else slice(None)
        columns = self._origin[imposed]
        self.lower[columns], self.upper[columns] = lower[imposed], upper[imposed]
        ranges = changed_ranges(before, Box(self.lower, self.upper)) or []
        # The step stays even with nothing to show, because the verifier begins anew after it.
        facts = narrowing.whole.facts if ranges else []
        point = self._in_original(x).tolist()
        self.steps.append(Restriction("narrowing", ranges, point, facts, self._origin))
        self._credit("narrowing", [j for j, _, _ in ranges])
        return is_thorough

    def _in_original(self, x: np.ndarray) -> Integers:
        point = np.zeros(self._problem.n, dtype=np.int64)
        point[self._origin] = x
        return point

    def _credit(self, rule: str, variables: range | list[int]) -> None:
        for j in variables:
            if self.lower[j] == self.upper[j] and abs(self.lower[j]) < 2.0**53:
                self.fixed_by.setdefault(j, rule)


def exercise(search: str) -> None:
    """Run the kernels of one search."""
    problem = Problem([[0, -9, 4], [-9, 0, -5], [4, -5, 3]], [-1, -1, -2], [[2, 3, 4]], [12])
    state = State(problem, math.inf)
    prover = Prover(state)
    region = prover.region(Box(state.model.lower, state.model.upper, 3, 3))
    assert region is not None
    if search == "tabu":
        prover.primal.search(region)
        prover.apply(Case(region.box), region, rounded(region, region.r, region.A, 14))
        return
    found = (FewUnits if search == "few units" else PrimalDual)(region).within(region)
    found.improve(0.0, 0, True, state.is_late)
    found.point()
    found.witness()
