"""Remove x_k when setting it to 0 is always feasible and never costs anything.

This is the test of `theorem.py` with l = 0: a_k ≥ 0, q_kk ≥ 0 and R_k ≥ 0. Costs O(n² + mn) a pass.
"""

import math
from collections.abc import Iterator

import numpy as np

from iqp_core.compiled.decorators import kernel
from iqp_core.forms.inequalities import Canonical
from iqp_core.problem import Floats
from iqp_core.rules.candidates import is_removable
from iqp_core.rules.paper.theorem import Costs, run_scan, try_bundle
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step


def propose(state: State) -> Iterator[Step]:
    return run_scan(state, "empty_bundle", _scan, math.inf)


@kernel
def _scan(
    model: Canonical, costs: Costs, first: int, doubted: int, log: Floats
) -> tuple[int, int, int]:
    members, changes = np.empty(1, np.int64), np.empty(1)
    for k in range(first, len(model.c)):
        if is_removable(model, k):
            members[0], changes[0] = k, -1
            length = try_bundle(model, costs, doubted, members, changes, log)
            if length:
                return k, length, 0
    return len(model.c), 0, 0
