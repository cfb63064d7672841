"""Remove x_k when l units of one partner s can replace each of its units.

This is the test of `theorem.py` with one member: l·a_s ≤ a_k, q_ss·l² ≤ q_kk and l·S_s ≤ R_k.
Each condition holds on an interval of l, and the largest common l is taken. Costs O(mn²) a pass.
"""

from collections.abc import Iterator

import numpy as np

from iqp_core.compiled.decorators import kernel, step
from iqp_core.forms.inequalities import MANY, NUDGE, ROUNDING, SLICE, Canonical, count_range
from iqp_core.problem import Floats
from iqp_core.rules.candidates import is_removable
from iqp_core.rules.paper.theorem import Costs, partner_cost, run_scan, try_bundle
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step


def propose(state: State) -> Iterator[Step]:
    return run_scan(state, "one_partner", _scan, state.square_work(200))


@step
def _narrow(fewest: float, most: float, slope: float, limit: float, power: int) -> tuple:
    """The part of the range where slope·l^power ≤ limit, rounded outward."""
    if slope >= 0 and limit < 0:
        return fewest, 0.0
    if slope <= 0 and limit >= 0:
        return fewest, most
    edge = limit / slope if power == 1 else np.sqrt(limit / slope)
    if slope > 0:
        return fewest, min(most, np.floor(edge * (1 + NUDGE)))
    return max(fewest, np.ceil(edge * (1 - NUDGE))), most


@kernel
def _scan(
    model: Canonical, costs: Costs, first: int, doubted: int, log: Floats
) -> tuple[int, int, int]:
    Q, columns, upper, cap = model.Q, model.columns, model.upper, model.cap
    members, changes = np.empty(2, np.int64), np.empty(2)
    n, work = len(model.c), 0
    for k in range(first, n):
        if work > SLICE:
            return k, 0, work
        if not is_removable(model, k) or costs.low[k] == -np.inf:
            continue
        work += 4 * n
        room, limit = columns[k], costs.low[k] + ROUNDING * costs.low_size[k]
        for s in range(n):
            cost = partner_cost(Q, upper, costs.high, s, k) - ROUNDING * costs.high_size[s]
            if s == k or cap[s] < np.inf or not (cost < 0 or cost <= limit):
                continue
            fewest, most = count_range(columns, s, room)
            if fewest > most:
                continue
            work += len(room)
            fewest, most = _narrow(fewest, most, cost, limit, 1)
            fewest, most = _narrow(fewest, most, Q[s, s], Q[k, k], 2)
            # Where nothing limits l, the smallest will do. Rounding can put either end one out.
            start, stride = (fewest, 1) if most >= MANY else (most, -1)
            for count in (start, start + stride):
                if fewest <= count <= most:
                    members[0], changes[0], members[1], changes[1] = k, -1, s, count
                    length = try_bundle(model, costs, doubted, members, changes, log)
                    if length:
                        return k, length, work
    return n, 0, work
