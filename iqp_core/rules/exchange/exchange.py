"""Remove x_k when every point with x_k ≥ 1 has a feasible move that is no worse.

The moves replace one unit, or every unit, by a bundle. Different points may use different moves:
`move_weights.py` finds them. A pass costs O(mn²).
"""

from collections.abc import Iterator

from iqp_core.rules.exchange.value_ranges import WHOLE_RANGE, run_scan
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step


def propose(state: State) -> Iterator[Step]:
    return run_scan(state, "exchange", WHOLE_RANGE, state.square_work(2_000))
