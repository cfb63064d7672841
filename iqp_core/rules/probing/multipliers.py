"""Search for multipliers that put the bound of `bound.py` above a target, on one box."""

import math
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.forms.inequalities import ROUNDING, UNDERFLOW, Canonical, propagate
from iqp_core.problem import Floats, Integers
from iqp_core.rules.probing.rlt_bound import Probe, differentiate, evaluate, new_relaxation

# Multipliers are whole numbers times a power of two per row, so that the bound evaluated is exactly
# the one in the certificate. About this many of those units make up the gap to the target.
_RESOLUTION = 2.0**13
_MAX_MULTIPLIER = 2.0**30
_FIRST_SHARE, _MAX_SHARE = 64.0, 4096.0
_ITERATIONS, _FEWEST_ITERATIONS = 12, 4
# The smoothing and the step start as shares of the gap, and shrink with each iteration.
_SOFTNESS, _SOFTNESS_DECAY, _STRIDE, _STRIDE_DECAY = 0.01, 0.9, 0.2, 0.87
# One call stays within this much work, about 0.04 s.
MAX_WORK = 1e8


class ProbeWitness(NamedTuple):
    """Row i's multipliers are whole numbers times 2^exponents[i]. A box with no room has none."""

    free: Integers  # and last, for λ, the number of variables
    shares: Floats
    multipliers: Floats
    exponents: Integers


@kernel
def iteration_work(f: int, m: int) -> int:
    """For each pair, three passes over the rows and a dozen steps; for each variable, its grid."""
    return f * (f + 20) * (3 * m + 12)


@kernel
def probe(
    model: Canonical, lower: Floats, upper: Floats, target: float, memory: Floats
) -> tuple[bool, tuple, int]:
    """Whether every feasible point of the box is above `target`; a witness's fields; the work.

    `memory` carries multipliers from one call to the next.
    """
    m, n = model.A.shape
    implied, free, exponents, f = np.empty(n), np.empty(n + 1, np.int64), np.empty(m, np.int64), 0
    if not propagate(model, lower, upper, implied):
        return True, (free[:0], implied, np.empty((0, 0)), exponents), n * m
    for j in range(n):
        free[f] = j
        f += implied[j] > lower[j]
    free[f] = n
    relaxation, scales, row_sizes = new_relaxation(m, f), np.empty(m), np.empty(m)
    multipliers = relaxation.multipliers
    witness = free[: f + 1], relaxation.share, multipliers, exponents
    value, size = _shift_objective(model, lower, implied, free, relaxation)
    gap, work = value - target, 4 * n * (m + f)
    if not 0 < gap < np.inf:
        return False, witness, work
    for i in range(m):
        reach, row_sizes[i] = _shift_row(model, i, lower, implied, free, relaxation)
        exponent = exponents[i] = math.frexp(gap / (reach * _RESOLUTION))[1]
        unit = math.ldexp(1.0, exponent)
        for a in range(f):
            relaxation.A[i, a] *= unit
        relaxation.r[i], row_sizes[i] = relaxation.r[i] * unit, row_sizes[i] * unit
        scales[i] = reach * unit
    gradient, momentum, recent = np.zeros((m, f + 1)), np.zeros((m, f + 1)), np.zeros(f + 1)
    iterations = int(min(_ITERATIONS, MAX_WORK / max(1, iteration_work(f, m))))
    softness, stride, best, holds = _SOFTNESS * gap, _STRIDE * gap, -np.inf, False
    for iteration in range(iterations):
        for i in range(m):
            for a in range(f + 1):
                multipliers[i, a] = min(np.rint(memory[i, free[a]] / scales[i]), _MAX_MULTIPLIER)
        bound = evaluate(relaxation, softness)
        work, best = work + iteration_work(f, m), max(best, bound)
        if bound > -gap:
            holds = gap + bound > ROUNDING * (size + _added_size(relaxation, row_sizes)) + UNDERFLOW
            break
        # Give up when the bound is further off than the iterations left could make up.
        is_hopeless = best < -gap * (1 + (1 - iteration / iterations))
        if iteration + 1 == iterations or (iteration >= _FEWEST_ITERATIONS and is_hopeless):
            break
        differentiate(relaxation, gradient)
        _ascend(relaxation, gradient, momentum, recent, scales, free, memory, stride, iteration)
        softness, stride = softness * _SOFTNESS_DECAY, stride * _STRIDE_DECAY
    return holds, witness, work


@inner
def _shift_objective(
    model: Canonical, lower: Floats, upper: Floats, free: Integers, relaxation: Probe
) -> tuple[float, float]:
    """Fill in the objective in z. Returns its value at z = 0, and the magnitude of its terms."""
    Q, c, f = model.Q, model.c, len(relaxation.Q)
    value = size = 0.0
    for a in range(f):
        relaxation.c[a], relaxation.share[a] = c[free[a]], _FIRST_SHARE
        relaxation.u[a] = upper[free[a]] - lower[free[a]]
        for d in range(f):
            relaxation.Q[a, d] = Q[free[a], free[d]]
    for j in range(len(c)):
        if lower[j] == 0 and upper[j] == 0:
            continue
        terms = abs(c[j])
        for i in range(len(c)):
            terms += abs(Q[j, i]) * (abs(lower[i]) + upper[i] - lower[i])
        size += terms * (abs(lower[j]) + upper[j] - lower[j])
        if lower[j] != 0:
            terms = c[j]
            for i in range(len(c)):
                terms += Q[j, i] * lower[i]
            value += terms * lower[j]
            for a in range(f):
                relaxation.c[a] += 2 * lower[j] * Q[j, free[a]]
    return value, size


@inner
def _shift_row(
    model: Canonical,
    i: int,
    lower: Floats,
    upper: Floats,
    free: Integers,
    relaxation: Probe,
) -> tuple[float, float]:
    """Fill in row i in z. Returns its scale, and the magnitude of all its terms."""
    A, room, size, reach = model.A, model.b[i], abs(model.b[i]), 0.0
    for j in range(len(lower)):
        room -= A[i, j] * lower[j]
        size += abs(A[i, j]) * (abs(lower[j]) + upper[j] - lower[j])
        reach = max(reach, abs(A[i, j]) * (upper[j] - lower[j]))
    for a in range(len(relaxation.Q)):
        relaxation.A[i, a] = A[i, free[a]]
    relaxation.r[i], reach = room, max(reach, abs(room))
    return reach if reach > 0 else 1.0, size


@step
def _added_size(relaxation: Probe, row_sizes: Floats) -> float:
    """The magnitude of the terms that the multipliers add."""
    m, f = relaxation.A.shape
    size = 0.0
    for i in range(m):
        for a in range(f + 1):
            width = relaxation.u[a] if a < f else 1.0
            size += relaxation.multipliers[i, a] * width * row_sizes[i]
    return size


@inner
def _ascend(
    relaxation: Probe,
    gradient: Floats,
    momentum: Floats,
    recent: Floats,
    scales: Floats,
    free: Integers,
    memory: Floats,
    stride: float,
    iteration: int,
) -> None:
    """One step, half of it momentum, normalised by each variable's last five gradients or so."""
    A, shares = relaxation.A, relaxation.share
    m, f = A.shape
    for a in range(f + 1):
        norm, weight = 0.0, 0.0 if a < f else 1.0
        for i in range(m):
            gradient[i, a] /= scales[i]
            if gradient[i, a] > 0 or memory[i, free[a]] > 0:
                norm += gradient[i, a] * gradient[i, a]
            weight += abs(A[i, a]) / (scales[i] * m) if a < f else 0.0
        recent[a] = 0.8 * recent[a] + 0.2 * norm if iteration else norm
        damping = 0.5 / (np.sqrt(recent[a]) + 1e-3)
        for i in range(m):
            momentum[i, a] = 0.5 * momentum[i, a] + damping * gradient[i, a]
            moved = memory[i, free[a]] + stride * weight * momentum[i, a]
            memory[i, free[a]] = moved if moved > 0 else 0.0
        if a < f:
            share = shares[a] * (2.0 if relaxation.pull[a] > 0 else 0.5)
            shares[a] = min(max(share, 1.0), _MAX_SHARE)
