"""Search for multipliers that put the bound of `relaxation.py` above a target, on one box."""

import math

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.problem import Floats, Integers
from iqp_core.rules.model import ROUNDING, UNDERFLOW, Model, propagate
from iqp_core.rules.relaxation import (
    PULL,
    SHARE,
    SLOPE,
    WIDTH,
    Relaxation,
    differentiate,
    evaluate,
)

# Multipliers are whole numbers times a power of two per row, so that the bound evaluated is exactly
# the one in the certificate. About this many of those units make up the gap to the target.
_RESOLUTION = 2.0**13
_MAX_MULTIPLIER = 2.0**30
_MAX_SHARE = 4096.0
_ITERATIONS = 12
# One call stays within this much work, about 0.04 s.
MAX_WORK = 1e8


@kernel
def iteration_work(f: int, m: int) -> int:
    return f * (f + 20) * (3 * m + 12)


@kernel
def probe(
    model: Model, lower: Floats, upper: Floats, target: float, memory: Floats
) -> tuple[bool, Integers, int]:
    """Whether every feasible point of the box is above `target`; the witness; the work.

    `memory` carries multipliers from one call to the next. The witness has a row (variable, share,
    μ) for each free variable, then (0, 0, λ), then (0, 0, the rows' exponents).
    """
    m, n = model.A.shape
    implied, free, f = np.empty(n), np.empty(n + 1, np.int64), 0
    if not propagate(model, lower, upper, implied):
        return True, np.zeros((0, m + 2), np.int64), n * m
    for j in range(n):
        free[f] = j
        f += implied[j] > lower[j]
    free[f] = n
    multipliers, vectors = np.empty((m, f + 1)), np.empty((9, f))
    relaxation = Relaxation(
        np.empty((f, f)), np.empty((m, f)), np.empty(m), multipliers, vectors, np.empty((f, f))
    )
    scales, row_sizes, witness = np.empty(m), np.empty(m), np.zeros((f + 2, m + 2), np.int64)
    value, size = _shift_objective(model, lower, implied, free, relaxation)
    gap, work = value - target, 4 * n * (m + f)
    if not 0 < gap < np.inf:
        return False, witness, work
    for i in range(m):
        reach, row_sizes[i] = _shift_row(model, i, lower, implied, free, relaxation)
        exponent = witness[f + 1, i + 2] = math.frexp(gap / (reach * _RESOLUTION))[1]
        unit = math.ldexp(1.0, exponent)
        for a in range(f):
            relaxation.A[i, a] *= unit
        relaxation.r[i], row_sizes[i] = relaxation.r[i] * unit, row_sizes[i] * unit
        scales[i] = reach * unit
    state = np.zeros((2 * m + 1, f + 1))
    iterations = int(min(_ITERATIONS, MAX_WORK / max(1, iteration_work(f, m))))
    softness, stride, best, holds = 0.01 * gap, 0.2 * gap, -np.inf, False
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
        hope = 1 - iteration / iterations
        if iteration + 1 == iterations or (iteration >= 4 and best < -gap * (1 + hope)):
            break
        differentiate(relaxation, state[:m])
        _ascend(relaxation, state, scales, free, memory, stride, iteration)
        softness, stride = softness * 0.9, stride * 0.87
    for a in range(f + 1):
        if a < f:
            witness[a, 0], witness[a, 1] = free[a], vectors[SHARE, a]
        for i in range(m if holds else 0):
            witness[a, i + 2] = multipliers[i, a]
    return holds, witness, work


@inner
def _shift_objective(
    model: Model, lower: Floats, upper: Floats, free: Integers, relaxation: Relaxation
) -> tuple[float, float]:
    """Fill in the objective in z. Returns its value at z = 0, and the magnitude of its terms."""
    Q, c, vectors, f = model.Q, model.c, relaxation.vectors, len(relaxation.Q)
    value = size = 0.0
    for a in range(f):
        vectors[SLOPE, a], vectors[SHARE, a] = c[free[a]], 64.0
        vectors[WIDTH, a] = upper[free[a]] - lower[free[a]]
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
                vectors[SLOPE, a] += 2 * lower[j] * Q[j, free[a]]
    return value, size


@inner
def _shift_row(
    model: Model, i: int, lower: Floats, upper: Floats, free: Integers, relaxation: Relaxation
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
def _added_size(relaxation: Relaxation, row_sizes: Floats) -> float:
    """The magnitude of the terms that the multipliers add."""
    m, f = relaxation.A.shape
    size = 0.0
    for i in range(m):
        for a in range(f + 1):
            width = relaxation.vectors[WIDTH, a] if a < f else 1.0
            size += relaxation.multipliers[i, a] * width * row_sizes[i]
    return size


@inner
def _ascend(
    relaxation: Relaxation,
    state: Floats,
    scales: Floats,
    free: Integers,
    memory: Floats,
    stride: float,
    iteration: int,
) -> None:
    """One step with momentum, normalised by each variable's recent gradients."""
    A, vectors = relaxation.A, relaxation.vectors
    m, f = A.shape
    gradient, momentum, recent = state[:m], state[m : 2 * m], state[2 * m]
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
            share = vectors[SHARE, a] * (2.0 if vectors[PULL, a] > 0 else 0.5)
            vectors[SHARE, a] = min(max(share, 1.0), _MAX_SHARE)
