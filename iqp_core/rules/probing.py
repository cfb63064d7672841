"""Rule out values of one variable at a time, where no point can match a known feasible one.

A probe confines x_k to one end of its range and bounds the objective there (`relaxation.py`). If
the bound is strictly above a local search's best point, no optimum has such a value. Each success
tightens later bounds. There is no branching or exact solve. A probe costs O(mn²) per iteration.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from iqp_core.heuristic import find_incumbent
from iqp_core.problem import Floats, Integers
from iqp_core.rules.model import ROUNDING
from iqp_core.rules.probe import MAX_WORK, iteration_work, probe
from iqp_core.rules.ranking import least_attractive_first
from iqp_core.rules.state import State
from iqp_core.rules.witness import Probe, Step

# Counting each number of a witness as this much work also limits the certificate's size.
_WORK_PER_ENTRY = 2_000


@dataclass
class _Memory:
    target: float  # the incumbent's value, rounded up
    multipliers: Floats  # by original variable, then λ


def propose(state: State) -> Iterator[Step]:
    if "probing" not in state.memory:
        state.memory["probing"] = _start(state)
    memory: _Memory | None = state.memory["probing"]
    if memory is None or state.incumbent is None:
        return
    model, x = state.model, state.incumbent[state.origin]
    columns = np.append(state.origin, -1)
    multipliers = memory.multipliers.take(columns, axis=1)
    for k in least_attractive_first(model).tolist():
        for is_upper in (True, False):
            step = _shave(state, k, int(x[k]), is_upper, memory.target, multipliers)
            if step:
                yield step
    memory.multipliers[:, columns] = multipliers


def _start(state: State) -> _Memory | None:
    problem, model = state.problem, state.model
    free = int(np.count_nonzero(model.upper > model.lower))
    if not state.is_bounded or not free:
        return None
    if iteration_work(free, len(model.b)) > MAX_WORK / 2:
        state.remarks[f"{free} variables are too many to probe."] = None
        return None
    x = _find_point(state)
    if x is None:
        state.remarks["Probing needs a feasible point, and the local search found none."] = None
        return None
    state.incumbent = x
    used = np.flatnonzero(x)
    y = x[used].astype(float)
    terms = np.append(problem.Q[np.ix_(used, used)] * np.outer(y, y), problem.c[used] * y)
    target = math.fsum(terms) + ROUNDING * math.fsum(np.abs(terms))
    return _Memory(target, np.zeros((len(model.b), problem.n + 1)))


def _find_point(state: State) -> Integers | None:
    reduced, kept = state.reduced(state.problem)
    effort = min(4, reduced.n / 20)
    x, y = np.zeros(state.problem.n, dtype=np.int64), find_incumbent(reduced, effort)
    if y is not None:
        x[kept] = y
    return x if state.problem.is_feasible(x) else None


def _shave(
    state: State, k: int, stop: int, is_upper: bool, target: float, multipliers: Floats
) -> Step | None:
    """Move one of k's bounds toward the incumbent's value `stop`, a range at a time."""
    model, sign = state.model, 1 if is_upper else -1
    bound = int(model.upper[k] if is_upper else model.lower[k])
    work_limit = min(1e9 + 3e5 * state.problem.n**2, 2e10)
    probes: list[Probe] = []
    stride = max(1, sign * (bound - stop) // 4)
    while sign * (bound - stop) > 0 and state.may_work("probing", work_limit):
        lower, upper = model.lower.copy(), model.upper.copy()
        edge = bound - sign * (min(stride, sign * (bound - stop)) - 1)
        lower[k], upper[k] = min(edge, bound), max(edge, bound)
        holds, witness, work = probe(model, lower, upper, target, multipliers)
        state.work["probing"] += 50_000 + work + holds * _WORK_PER_ENTRY * witness.size
        if holds:
            probes.append(Probe(edge, witness.astype(np.int32)))
            bound = edge - sign
            stride = max(1, sign * (bound - stop) // 4, stride if stride > 2 else 1)
        elif stride <= max(1, sign * (bound - stop) // 32):
            break
        else:
            stride //= 2
    return Step("probing", k, bound, probes, state.origin, is_upper) if probes else None
