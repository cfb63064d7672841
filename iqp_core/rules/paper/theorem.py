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
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.exact import as_fraction, exact_dot
from iqp_core.forms.inequalities import FAILS, HOLDS, ROUNDING, SLICE, Canonical, change_fits, judge
from iqp_core.problem import Floats, Integers
from iqp_core.rules.close_calls import fits_exactly
from iqp_core.rules.state import State
from iqp_core.rules.witness import AT_LEAST, CHANGE, MOVE, Step, decode, record

MAX_MEMBERS = 12


class Costs(NamedTuple):
    """S and R, and the sums of their terms' sizes. `partner_cost` takes k's term out of S."""

    high: Floats
    high_size: Floats
    low: Floats
    low_size: Floats


# (model, costs, first variable, doubted variable, log, *more) -> (variable, length of log, work).
# With length 0 nothing was found, and the scan goes on from `variable`.
Scan = Callable[..., tuple[int, int, int]]


def run_scan(
    state: State, rule: str, scan: Scan, work_limit: float, *more: object
) -> Iterator[Step]:
    """One pass of a rule that searches for bundles meeting the test."""
    model, k, doubted = state.model, 0, -1
    costs, log = current_costs(state), np.empty((MAX_MEMBERS + 3, 3))
    while k < len(model.c) and state.may_work(rule, work_limit):
        k, length, work = scan(model, costs, k, doubted, log, *more)
        state.work[rule] += work
        _, verdict, _ = log[0].tolist()
        if length and (verdict == HOLDS or _holds_exactly(model, k, log[:length])):
            yield Step(rule, k, 0, log[:length].copy(), state.origin)
            k += 1
        elif length:
            doubted = k


@step
def partner_cost(Q: Floats, upper: Floats, high: Floats, s: int, k: int) -> float:
    """S_s when k is the variable replaced."""
    if Q[k, s] > 0 and high[s] < np.inf:
        return high[s] - 2 * Q[k, s] * upper[k]
    return high[s]


@inner
def try_bundle(
    model: Canonical,
    costs: Costs,
    doubted: int,
    members: Integers,
    changes: Floats,
    log: Floats,
) -> int:
    """Test the change that is −1 at k = members[0], and l at the other members.

    Writes the witness and returns its length, or 0. A doubted variable needs a clear verdict.
    """
    Q, k = model.Q, members[0]
    square, square_size = -Q[k, k], abs(Q[k, k])
    cost, cost_size = -costs.low[k], costs.low_size[k]
    for p in range(1, len(members)):
        cost += changes[p] * partner_cost(Q, model.upper, costs.high, members[p], k)
        cost_size += changes[p] * costs.high_size[members[p]]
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


def current_costs(state: State) -> Costs:
    """S and R over the box as the pass begins. Removals during the pass leave them valid."""
    model, n = state.model, len(state.origin)
    made_at, costs = state.memory.get("costs", (None, None))
    if made_at != (len(state.steps), n):
        costs, rows = Costs(*np.zeros((4, n))), max(1, SLICE // n)
        for first in range(0, n, rows):
            if not state.is_late():
                _fill_costs(model, first, min(n, first + rows), costs)
        state.memory["costs"] = (len(state.steps), n), costs
    return costs


@kernel
def _fill_costs(model: Canonical, first: int, last: int, costs: Costs) -> None:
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
        costs.high[s], costs.high_size[s] = high, high_size
        costs.low[s], costs.low_size[s] = low, low_size


def _holds_exactly(model: Canonical, k: int, witness: Floats) -> bool:
    [case] = decode(witness, range(len(model.c)))
    _, *bundle = case["moves"][0]["change"]
    members, counts = [s for s, _ in bundle], [count for _, count in bundle]
    square = sum(count * exact_dot(model.Q[s, members], counts) for s, count in bundle)
    cost = sum(count * _extreme_cost(model, s, k, 1) for s, count in bundle)
    return (
        square <= as_fraction(model.Q[k, k])
        and cost <= _extreme_cost(model, k, k, -1)
        and fits_exactly(model, [k, *members], [-1, *counts])
    )


def _extreme_cost(model: Canonical, s: int, k: int, sign: int) -> Fraction:
    # A close call has finite costs, so every end used here is finite.
    ends = np.where(sign * model.Q[s] > 0, model.upper, model.lower)
    ends[k] = 0
    used = np.flatnonzero((model.Q[s] != 0) & (ends != 0))
    return as_fraction(model.c[s]) + 2 * exact_dot(model.Q[s, used], ends[used])
