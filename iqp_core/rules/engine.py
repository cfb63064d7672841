"""Give the rules their turns, and apply each step that they propose."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module

from iqp_core.activity import tell
from iqp_core.problem import Problem
from iqp_core.rules import MODULE_OF_RULE
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step


def exercise(rules: tuple[str, ...], row_count: int) -> None:
    """Run the rules' kernels, on problems in which every variable is needed."""
    if row_count == 1:
        problem = Problem(None, [-2, -3], [[2, 3]], [5])
    else:
        problem = Problem([[0, -9], [-9, 0]], [-1, -1], [[2, 3], [3, 2]], [12, 12])
    state = State(problem, math.inf)
    state.refusal()
    run_to_fixed_point(state, rules)


@cache
def _rule(name: str) -> Callable[[State], Iterator[Step]]:
    return import_module(f"iqp_core.rules.{MODULE_OF_RULE[name]}").propose


def run_to_fixed_point(state: State, rules: tuple[str, ...]) -> None:
    """Give the rules a pass each, in turn, until none has anything new to look at."""
    while waiting := [rule for rule in rules if state.last_pass.get(rule) != len(state.steps)]:
        for rule in waiting:
            state.last_pass[rule] = len(state.steps)
            if len(state.removed_by) == state.problem.n or state.is_late():
                return
            tell(f"rule {rule}, {state.problem.n - len(state.removed_by):,} variables left")
            state.compact()
            for step in _rule(rule)(state):
                state.apply(step)
