"""Theorem 3.2 in sound form: the one test behind the paper's three rules.

A bundle l of other variables replaces every unit of x_k if

    it fits:   A l ≤ a_k, with equality on equality rows, and no upper bound can stop it
    squares:   l'Ql ≤ q_kk
    costs:     Σ l_s·S_s ≤ R_k

S_s and R_k are the greatest value of c_s + 2Σ_{j≠k} q_sj·x_j and the least of
c_k + 2Σ_{j≠k} q_kj·x_j over the box. Replacing t units changes the objective by at most
t²·(l'Ql − q_kk) + t·(Σ l_s·S_s − R_k) ≤ 0.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.exact import as_fraction, exact_dot
from iqp_core.problem import Floats, Integers
from iqp_core.rules.close_calls import fits_exactly
from iqp_core.rules.model import FAILS, HOLDS, ROUNDING, SLICE, Model, change_fits, judge
from iqp_core.rules.state import State
from iqp_core.rules.witness import AT_LEAST, CHANGE, MOVE, Step, record

MAX_MEMBERS = 12
# The columns of `costs`. HIGH includes every variable's term; `partner_cost` takes out k's.
HIGH, HIGH_SIZE, LOW, LOW_SIZE = range(4)

# (model, costs, first variable, doubted variable, log) -> (variable, length of log, work).
# With length 0 nothing was found, and the scan goes on from `variable`.
Scan = Callable[[Model, Floats, int, int, Floats], tuple[int, int, int]]


def run_scan(state: State, rule: str, scan: Scan, work_limit: float) -> Iterator[Step]:
    """One pass of a rule that searches for bundles meeting the test."""
    model, k, doubted = state.model, 0, -1
    costs, log = current_costs(state), np.empty((MAX_MEMBERS + 3, 3))
    while k < len(model.c) and state.may_work(rule, work_limit):
        k, length, work = scan(model, costs, k, doubted, log)
        state.work[rule] += work
        if length and (log[0, 1] == HOLDS or _holds_exactly(model, k, log[3:length])):
            yield Step(rule, k, 0, log[:length].copy(), state.origin)
            k += 1
        elif length:
            doubted = k


@step
def is_removable(model: Model, k: int) -> bool:
    return model.lower[k] == 0 and model.upper[k] > 0


@step
def partner_cost(Q: Floats, upper: Floats, costs: Floats, s: int, k: int) -> float:
    """S_s when k is the variable replaced."""
    if Q[k, s] > 0 and costs[s, HIGH] < np.inf:
        return costs[s, HIGH] - 2 * Q[k, s] * upper[k]
    return costs[s, HIGH]


@inner
def try_bundle(
    model: Model, costs: Floats, doubted: int, members: Integers, changes: Floats, log: Floats
) -> int:
    """Test the change that is −1 at k = members[0], and l at the other members.

    Writes the witness and returns its length, or 0. A doubted variable needs a clear verdict.
    """
    Q, k = model.Q, members[0]
    square, square_size = -Q[k, k], abs(Q[k, k])
    cost, cost_size = -costs[k, LOW], costs[k, LOW_SIZE]
    for p in range(1, len(members)):
        cost += changes[p] * partner_cost(Q, model.upper, costs, members[p], k)
        cost_size += changes[p] * costs[members[p], HIGH_SIZE]
        for r in range(1, len(members)):
            term = changes[p] * changes[r] * Q[members[p], members[r]]
            square += term
            square_size += abs(term)
    verdict = min(judge(square, ROUNDING * square_size), judge(cost, ROUNDING * cost_size))
    if verdict != FAILS:
        verdict = min(verdict, change_fits(model, members, changes, model.no_spare))
    if verdict == FAILS or (k == doubted and verdict != HOLDS):
        return 0
    length = record(log, record(log, 0, AT_LEAST, verdict, 1.0), MOVE, 1, 1.0)
    for p in range(len(members)):
        length = record(log, length, CHANGE, members[p], changes[p])
    return length


def current_costs(state: State) -> Floats:
    """S and R over the box as the pass begins. Removals during the pass leave them valid."""
    model, n = state.model, len(state.origin)
    made_at, costs = state.memory.get("costs", (None, None))
    if made_at != (len(state.steps), n):
        costs, rows = np.zeros((n, 4)), max(1, SLICE // n)
        for first in range(0, n, rows):
            if not state.is_late():
                _fill_costs(model, first, min(n, first + rows), costs)
        state.memory["costs"] = (len(state.steps), n), costs
    return costs


@kernel
def _fill_costs(model: Model, first: int, last: int, costs: Floats) -> None:
    Q, lower, upper = model.Q, model.lower, model.upper
    for s in range(first, last):
        high = low = model.c[s]
        high_size = low_size = abs(high)
        for j in range(len(upper)):
            if Q[s, j] != 0:
                at_lower, at_upper = 2 * Q[s, j] * lower[j], 2 * Q[s, j] * upper[j]
                most, least = max(at_lower, at_upper), min(at_lower, at_upper) if j != s else 0.0
                high, high_size = high + most, high_size + abs(most)
                low, low_size = low + least, low_size + abs(least)
        costs[s, HIGH], costs[s, HIGH_SIZE] = high, high_size
        costs[s, LOW], costs[s, LOW_SIZE] = low, low_size


def _holds_exactly(model: Model, k: int, member_rows: Floats) -> bool:
    members, counts = member_rows[:, 1].astype(int), member_rows[:, 2].astype(int).tolist()
    bundle = list(zip(members.tolist(), counts, strict=True))
    square = sum(count * exact_dot(model.Q[s, members], counts) for s, count in bundle)
    cost = sum(count * _extreme_cost(model, s, k, 1) for s, count in bundle)
    return (
        square <= as_fraction(model.Q[k, k])
        and cost <= _extreme_cost(model, k, k, -1)
        and fits_exactly(model, [k, *members], [-1, *counts])
    )


def _extreme_cost(model: Model, s: int, k: int, sign: int) -> Fraction:
    # A close call has finite costs, so every end used here is finite.
    ends = np.where(sign * model.Q[s] > 0, model.upper, model.lower)
    ends[k] = 0
    used = np.flatnonzero((model.Q[s] != 0) & (ends != 0))
    return as_fraction(model.c[s]) + 2 * exact_dot(model.Q[s, used], ends[used])
