"""What our families draw. NumPy keeps its raw stream stable, but not its distributions."""

import math

import numpy as np
from numpy.random import Generator

from iqp_core.problem import Floats, Integers


def integers(rng: Generator, low: int, high: int, *shape: int) -> Integers:
    raw = rng.bit_generator.random_raw(shape)
    raw %= np.uint64(high - low + 1)
    values = raw.view(np.int64)
    values += low
    return values


def uniform(rng: Generator, *shape: int) -> Floats:
    return (rng.bit_generator.random_raw(shape) >> np.uint64(11)) * 2.0**-53


def thinned(rng: Generator, matrix: np.ndarray, density: float) -> np.ndarray:
    """The symmetric matrix that keeps each entry of the upper triangle with this probability."""
    kept = np.triu(matrix * (uniform(rng, *matrix.shape) < density))
    return kept + np.triu(kept, 1).T


def papers_data(
    rng: Generator,
    n: int,
    m: int,
    equalities: int,
    correlation: float,
    capacity: float,
    upper: float = math.inf,
) -> tuple[Integers, tuple]:
    """The paper's matrix p, from which Q is made, and (c, A_ub, b_ub, A_eq, b_eq)."""
    A = integers(rng, 1, 200, m, n)
    c = integers(rng, -100, 100, n)
    p = integers(rng, 0, 200, n, n)
    if correlation:
        source = A if correlation > 0 else 201 - A
        for i in range(n):
            replaced = uniform(rng, n) < abs(correlation)
            p[i, replaced] = source[i % m, replaced]
    b = np.full(m, round(200.0 * capacity, 6))
    A_eq = integers(rng, 1, 200, equalities, n)
    b_eq = A_eq @ _packing(rng, A, b, upper) if equalities else np.zeros(0)
    return p, (c, A, b, A_eq, b_eq)


def _packing(rng: Generator, A: Integers, b: Floats, upper: float) -> Integers:
    """A feasible point: random items are added until none fits."""
    x = np.zeros(A.shape[1], dtype=np.int64)
    while True:
        room = np.minimum(((b - A @ x)[:, None] // A).min(axis=0), upper - x).astype(np.int64)
        fitting = np.flatnonzero(room)
        if not len(fitting):
            return x
        j = fitting[integers(rng, 0, len(fitting) - 1, 1)[0]]
        x[j] += max(1, room[j] // 8)
