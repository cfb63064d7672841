"""Lower the upper bound of x_k while every point above it has a strictly better neighbour.

Values of x_k are ruled out from the top, each range with its own moves. More units taken leave room
for more partners, so large values fall first. A smaller bound on x_k tightens every other test, and
a bound of 0 removes it. A pass costs O(mn²) for each range tried.
"""

from collections.abc import Iterator

from iqp_core.rules.exchange.value_ranges import BY_RANGES, run_scan
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step


def propose(state: State) -> Iterator[Step]:
    return run_scan(state, "threshold", BY_RANGES, state.earned_work(base=300, reward=10_000))
