"""Remove x_k when its bounds, or a single row, already hold it at 0. Costs O(n) a pass."""

from collections.abc import Iterator

import numpy as np

from iqp_core.forms.inequalities import HOLDS
from iqp_core.rules.state import State
from iqp_core.rules.witness import AT_LEAST, Step

_WITNESS = np.array([[AT_LEAST, HOLDS, 1.0]])


def propose(state: State) -> Iterator[Step]:
    # Any variable that reaches 0 later does so by another rule's step.
    if state.steps:
        return
    for k in np.flatnonzero((state.model.upper == 0) & (state.model.lower == 0)).tolist():
        yield Step("no_room", k, 0, _WITNESS, state.origin)
