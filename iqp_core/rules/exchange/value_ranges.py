"""Rule out the values of one variable from the top down, a range at a time."""

from collections.abc import Iterator

import numpy as np

from iqp_core.compiled.decorators import integer, kernel
from iqp_core.forms.inequalities import CLOSE, FAILS, HOLDS, SLICE, Canonical, propagate
from iqp_core.problem import Floats
from iqp_core.rules.candidates import is_removable
from iqp_core.rules.close_calls import exchange_never_loses
from iqp_core.rules.exchange.move_weights import new_scratch, prove_case
from iqp_core.rules.exchange.weighted_moves import CASE_LENGTH
from iqp_core.rules.state import State
from iqp_core.rules.witness import AT_LEAST, Step, decode

WHOLE_RANGE, BY_RANGES = range(2)
_MAX_CASES = 24
_FEW_UNITS = 9
# Entries of one witness: at most, and for a small problem a start and so many for each variable.
_LOG_LENGTH, _LOG_START, _LOG_PER_VARIABLE = 40_000, 2_000, 400


def shared_log(state: State) -> Floats:
    if "log" not in state.memory:
        length = min(_LOG_LENGTH, _LOG_START + _LOG_PER_VARIABLE * state.problem.n)
        state.memory["log"] = np.empty((length, 3))
    return state.memory["log"]


def run_scan(state: State, rule: str, mode: int, work_limit: float) -> Iterator[Step]:
    model, log, k = state.model, shared_log(state), 0
    while k < len(model.c) and state.may_work(rule, work_limit):
        k, length, bound, strict_length, strict_bound, work = _scan(model, k, mode, log)
        state.work[rule] += work
        if not length:
            continue
        # A tie may remove a variable, but not tighten a bound: later moves may ignore such a bound.
        if bound == 0 and (length == strict_length or _ties_hold(model, k, log[:length])):
            yield Step(rule, k, 0, log[:length].copy(), state.origin)
        elif strict_length and state.is_bounded:
            yield Step(rule, k, strict_bound, log[:strict_length].copy(), state.origin)
        k += 1


def _ties_hold(model: Canonical, k: int, witness: Floats) -> bool:
    lower, upper, implied = model.lower.copy(), model.upper.copy(), np.empty(len(model.c))
    verdicts = [verdict for kind, verdict, _ in witness.tolist() if kind == AT_LEAST]
    for verdict, case in zip(verdicts, decode(witness, range(len(lower))), strict=True):
        lower[k] = case["at_least"]
        propagate(model, lower, upper, implied)
        if verdict == CLOSE and not exchange_never_loses(model, k, case, lower, implied):
            return False
        upper[k] = lower[k] - 1
    return True


@kernel
def _scan(model: Canonical, first: int, mode: int, log: Floats) -> tuple:
    """Lower each variable's bound from the top, until one moves.

    Returns the variable, (length of the witness, bound) for all its cases and for the strict
    cases that come first, and the work.
    """
    n, work = len(model.c), 0
    scratch, lower, upper = new_scratch(n, len(model.b)), model.lower.copy(), np.empty(n)
    for k in range(first, n):
        if work > SLICE // 4:
            return k, 0, 0.0, 0, 0.0, work
        bound = strict_bound = model.upper[k]
        length = strict_length = integer(0)
        if not is_removable(model, k) or (mode == BY_RANGES and not 1 < bound < np.inf):
            continue
        stride = max(1.0, bound // 2)
        # Where x_k's cost is linear, a move on a few units may settle all higher values at once.
        few = 2.0 if mode == BY_RANGES and model.Q[k, k] == 0 else np.inf
        for _ in range(_MAX_CASES):
            start = 1.0 if mode == WHOLE_RANGE else max(1.0, bound - stride + 1)
            tries_few = few < min(bound, _FEW_UNITS)
            start, few = few if tries_few else start, few + 1
            for j in range(n):
                upper[j] = model.upper[j]
            lower[k], upper[k] = start, bound
            verdict, end, case_work = prove_case(
                model, scratch, k, integer(-1), lower, upper, log, length
            )
            work += case_work
            lower[k] = 0.0
            if verdict == HOLDS and strict_length == length:
                strict_length, strict_bound = end, start - 1
            if verdict != FAILS:
                length, bound = end, start - 1
                stride = max(1.0, bound // 2)
            elif mode == WHOLE_RANGE or (stride == 1 and not tries_few):
                break
            elif not tries_few:
                stride //= 2
            if bound == 0 or work > 10 * SLICE or length > len(log) - 2 * CASE_LENGTH:
                break
        if length:
            return k, length, bound, strict_length, strict_bound, work
    return n, 0, 0.0, 0, 0.0, work
