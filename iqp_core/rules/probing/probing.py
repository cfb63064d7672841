"""Rule out values of one variable at a time, where no point can match a known feasible one.

A probe confines x_k to one end of its range and bounds the objective there (`rlt_bound`). If
the bound is strictly above a local search's best point, no optimum has such a value. Each success
tightens later bounds. There is no branching or exact solve. A probe costs O(mn²) per iteration.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from iqp_core.forms.inequalities import ROUNDING
from iqp_core.heuristics.local_search import best_packing
from iqp_core.problem import Floats, Integers
from iqp_core.rules.candidates import least_attractive_first
from iqp_core.rules.probing.multipliers import MAX_WORK, ProbeWitness, iteration_work, probe
from iqp_core.rules.state import State
from iqp_core.rules.witness import Probe, Step

# Counting each number of a witness as this much work also limits the certificate's size.
_WORK_PER_ENTRY, _WORK_PER_PROBE = 2_000, 50_000
# The work limit grows with n², from about half a second to ten.
_LEAST_WORK, _WORK_PER_PAIR, _MOST_WORK = 1e9, 3e5, 2e10
_VARIABLES_PER_EFFORT, _MOST_EFFORT = 20, 4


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
    kept = np.delete(np.arange(state.problem.n), list(state.removed_by))
    reduced = state.problem.restricted(kept, state.upper()[kept])
    effort = min(_MOST_EFFORT, reduced.n / _VARIABLES_PER_EFFORT)
    x, y = np.zeros(state.problem.n, dtype=np.int64), best_packing(reduced, effort)
    if y is not None:
        x[kept] = y
    return x if state.problem.is_feasible(x) else None


def _shave(
    state: State, k: int, stop: int, is_upper: bool, target: float, multipliers: Floats
) -> Step | None:
    """Move one of k's bounds toward the incumbent's value `stop`, a range at a time.

    A range is a quarter of the way, and is halved after a failure, down to a 32nd.
    """
    model, sign = state.model, 1 if is_upper else -1
    bound = int(model.upper[k] if is_upper else model.lower[k])
    work_limit = min(_LEAST_WORK + _WORK_PER_PAIR * state.problem.n**2, _MOST_WORK)
    probes: list[Probe] = []
    stride = max(1, sign * (bound - stop) // 4)
    while sign * (bound - stop) > 0 and state.may_work("probing", work_limit):
        lower, upper = model.lower.copy(), model.upper.copy()
        edge = bound - sign * (min(stride, sign * (bound - stop)) - 1)
        lower[k], upper[k] = min(edge, bound), max(edge, bound)
        holds, fields, work = probe(model, lower, upper, target, multipliers)
        state.work["probing"] += _WORK_PER_PROBE + work
        if holds:
            witness = (
                ProbeWitness(*(field.astype(np.int32) for field in fields))
                if len(fields[0])
                else None
            )
            entries = (len(witness.free) + 1) * (len(model.b) + 2) if witness else 0
            state.work["probing"] += _WORK_PER_ENTRY * entries
            probes.append((edge, witness))
            bound = edge - sign
            stride = max(1, sign * (bound - stop) // 4, stride if stride > 2 else 1)
        elif stride <= max(1, sign * (bound - stop) // 32):
            break
        else:
            stride //= 2
    return Step("probing", k, bound, probes, state.origin, is_upper) if probes else None
