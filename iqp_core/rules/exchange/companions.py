"""Remove x_k by first limiting the variables that can appear beside it.

Given x_k = t, a move may take units of k together with units of another variable j, which frees
room for many more partners. Where that is always strictly better, j's bound falls within the case.
What is left of the box has fewer points that resist a move on k, and often room to spare.

A variable costs up to O(mn²), so the rule has a work limit that grows with the share removed so
far: where cheap exchanges remove nothing, these seldom do.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import integer, kernel, step
from iqp_core.forms.inequalities import FAILS, HOLDS, SLICE, Canonical, propagate
from iqp_core.problem import Floats, Integers
from iqp_core.rules.candidates import is_removable, least_attractive_first
from iqp_core.rules.exchange.move_weights import Scratch, new_scratch, prove_case
from iqp_core.rules.exchange.unusable_room import prove_spare
from iqp_core.rules.exchange.value_ranges import shared_log
from iqp_core.rules.exchange.weighted_moves import CASE_LENGTH
from iqp_core.rules.state import State
from iqp_core.rules.witness import Step

_WORK_PER_VARIABLE = 5 * SLICE
_SWEEPS = 3
# A sweep that leaves more companions than this is given up.
_SURVIVORS = 20
# Which companions a round tries to limit: those at points that resist a move on k; all of them, if
# a plain move rules out x_k = 1; all of them.
_RESISTING, _ALL_IF_PROMISING, _ALL = range(3)
# Less of a variable than this, at a point that resists, is none.
_TRACE = 1e-6


class _Box(NamedTuple):
    lower: Floats
    upper: Floats
    implied: Floats
    priority: Floats  # of each companion, for being limited next


def propose(state: State) -> Iterator[Step]:
    if not state.is_bounded:
        return
    model, log = state.model, shared_log(state)
    for effort in (_RESISTING, _ALL_IF_PROMISING, _ALL):
        if not state.may_work("companions", _work_limit(state, effort)):
            return
        order, done = least_attractive_first(model), 0
        while done < len(order) and state.may_work("companions", _work_limit(state, effort)):
            done, length, work = _scan(model, order, done, effort, log)
            state.work["companions"] += work
            if length:
                yield Step("companions", int(order[done]), 0, log[:length].copy(), state.origin)
                done += 1


def _work_limit(state: State, effort: int) -> float:
    limit = state.earned_work(base=400, reward=24_000)
    return min(limit, state.earned_work(base=9_000, reward=0)) if effort == _ALL else limit


@kernel
def _scan(model: Canonical, order: Integers, first: int, effort: int, log: Floats) -> tuple:
    """Rule out each variable's values from 1 up. Returns (place in order, log length, work)."""
    n, work = len(model.c), 0
    scratch, box = (
        new_scratch(n, len(model.b)),
        _Box(np.empty(n), np.empty(n), np.empty(n), np.empty(n)),
    )
    lower, upper = box.lower, box.upper
    for j in range(n):
        lower[j] = model.lower[j]
    for place in range(first, len(order)):
        k = order[place]
        if work > SLICE // 4:
            return place, 0, work
        if not is_removable(model, k):
            continue
        start, stride, length = 1.0, 1.0, integer(0)
        while start <= model.upper[k] and work < _WORK_PER_VARIABLE and _has_space(log, length):
            for j in range(n):
                upper[j] = model.upper[j]
            lower[k], upper[k] = start, min(start + stride - 1, upper[k])
            verdict, end, used = prove_case(
                model, scratch, k, integer(-1), lower, upper, log, length
            )
            work += used
            other_round = _ALL if verdict == HOLDS else _ALL_IF_PROMISING
            if start == 1 and effort == other_round:
                break
            if verdict != HOLDS and stride == 1:
                sweeps = 0 if effort == _RESISTING else _SWEEPS
                verdict, end, used = _narrow_and_prove(model, scratch, k, box, sweeps, log, length)
                work += used
            if verdict == HOLDS:
                length, start = end, upper[k] + 1
                stride = max(1.0, start // 2)
            elif stride == 1:
                break
            else:
                stride //= 2
        lower[k] = 0.0
        if start > model.upper[k]:
            return place, length, work
    return len(order), 0, work


@step
def _has_space(log: Floats, length: int) -> bool:
    return length < len(log) - 4 * CASE_LENGTH


@step
def _narrow_and_prove(
    model: Canonical,
    scratch: Scratch,
    k: int,
    box: _Box,
    sweeps: int,
    log: Floats,
    length: int,
) -> tuple[int, int, int]:
    """Limit companions until a move on k holds. Returns (verdict, new length of the log, work)."""
    lower, upper, priority = box.lower, box.upper, box.priority
    n, work, verdict, end = len(lower), 0, FAILS, length
    point, known = scratch.point, scratch.menu.known
    propagate(model, lower, upper, box.implied)
    for j in range(n):
        upper[j] = box.implied[j]
    is_sweep = False
    while work < _WORK_PER_VARIABLE and _has_space(log, length):
        # A sweep starts with the most attractive companions, which are the likeliest to stay.
        for j in range(n):
            value = model.c[j] + 2 * lower[k] * model.Q[k, j] + upper[j] * model.Q[j, j]
            priority[j] = -upper[j] * value if is_sweep else point[j]
            if j == k or lower[j] != 0 or upper[j] == 0 or (not is_sweep and point[j] < _TRACE):
                priority[j] = -np.inf
        has_progress, survivors = False, 0
        while survivors <= _SURVIVORS and work < _WORK_PER_VARIABLE:
            j = integer(0)
            for other in range(n):
                j = other if priority[other] > priority[j] else j
            needed = upper[j] if is_sweep else priority[j] - _TRACE
            if priority[j] == -np.inf:
                break
            length, used = _limit(model, scratch, j, k, box, is_sweep, log, length)
            work, priority[j] = work + used, -np.inf
            has_progress |= upper[j] < needed
            survivors += is_sweep and upper[j] > 0
        if survivors > _SURVIVORS:
            break
        if has_progress or sweeps:
            if is_sweep or not has_progress:
                length, used = prove_spare(model, scratch, lower, upper, integer(0), log, length)
                work += used
            verdict, end, used = prove_case(
                model, scratch, k, integer(-1), lower, upper, log, length
            )
            work += used
        if verdict == HOLDS or (not has_progress and (is_sweep or not sweeps)):
            break
        is_sweep = not has_progress
        sweeps -= is_sweep
    for i in range(len(known)):
        known[i] = 0.0
    return verdict, end, work


@step
def _limit(
    model: Canonical,
    scratch: Scratch,
    j: int,
    k: int,
    box: _Box,
    with_spare: bool,
    log: Floats,
    length: int,
) -> tuple[int, int]:
    """Lower j's bound within the case of k. Returns (new length of the log, work)."""
    lower, upper, implied = box.lower, box.upper, box.implied
    known, saved = scratch.menu.known, scratch.menu.saved
    stride, work, may_add_spare = max(1.0, upper[j] // 2), 0, with_spare
    for i in range(len(known)):
        saved[i] = known[i]
    start = length
    while upper[j] > 0 and _has_space(log, start) and work < SLICE:
        lower[j] = upper[j] - stride + 1
        verdict, end, used = prove_case(model, scratch, j, k, lower, upper, log, start)
        work += used
        if verdict == HOLDS:
            length = start = end
            upper[j] = lower[j] - 1
            stride, may_add_spare = max(1.0, upper[j] // 2), with_spare
            for i in range(len(known)):
                known[i] = saved[i]
        elif stride > 1:
            stride //= 2
        elif may_add_spare and propagate(model, lower, upper, implied):
            start, used = prove_spare(model, scratch, lower, implied, integer(1), log, length)
            work, may_add_spare = work + used, False
            if start == length:
                break
        else:
            break
    lower[j] = 0.0
    for i in range(len(known)):
        known[i] = saved[i]
    return length, work
