"""Random instance families. An instance depends only on its own parameters and the seed."""

from importlib import import_module
from numbers import Integral, Real

import numpy as np

from iqp_core.errors import InputError, unknown_choice
from iqp_core.families.draws import Draws
from iqp_core.problem import Floats, Integers, Problem

# Raise this whenever any instance changes: stored sweeps are compared by it.
GENERATOR_VERSION = 1

MAX_N = 5_000
MAX_M = 1_000
MAX_CAPACITY = 1e9


# Each is the module of its name, with `quadratic_form(p, correlation)`.
FAMILIES = ("general", "separable", "printed")


def check_parameters(
    family: str, n: int, m: int, equalities: int = 0, correlation: float = 0, capacity: float = 5
) -> None:
    """Raise `InputError` unless `generate` accepts these values."""
    if family not in FAMILIES:
        raise unknown_choice("family", family, FAMILIES)
    _check_count("n", n, 1, MAX_N)
    _check_count("m", m, 1, MAX_M)
    _check_count("equalities", equalities, 0, MAX_M)
    if not (isinstance(correlation, Real) and -1 <= correlation <= 1):
        raise InputError(f"correlation={correlation} is not valid: give a number from -1 to 1.")
    if family == "printed" and correlation not in (0, 1):
        raise InputError(
            f"family=printed is not defined at correlation={correlation}: "
            "give correlation=0 or 1, or use family=general."
        )
    if not (isinstance(capacity, Real) and 0 < capacity <= MAX_CAPACITY):
        raise InputError(
            f"capacity={capacity} is not valid: give a number above 0, at most {MAX_CAPACITY:g}."
        )


def generate(
    family: str = "general",
    n: int = 10,
    m: int = 2,
    *,
    equalities: int = 0,
    correlation: float = 0,
    capacity: float = 5,
    seed: int = 0,
    replicate: int = 0,
) -> Problem:
    """Draw one instance. Different arguments give independent instances."""
    check_parameters(family, n, m, equalities, correlation, capacity)
    _check_count("seed", seed, 0, 2**63 - 1)
    _check_count("replicate", replicate, 0, 2**63 - 1)
    real_parameters = f"{float(correlation) + 0.0!r} {float(capacity)!r}"
    draws = Draws(f"{family} {n} {m} {equalities} {real_parameters} {seed} {replicate}")

    A = draws.integers(1, 200, m, n)
    c = draws.integers(-100, 100, n)
    p = draws.integers(0, 200, n, n)
    if correlation:
        source = A if correlation > 0 else 201 - A
        for i in range(n):
            replaced = draws.uniform(n) < abs(correlation)
            p[i, replaced] = source[i % m, replaced]
    b = np.full(m, round(200.0 * capacity, 6))
    A_eq = draws.integers(1, 200, equalities, n)
    b_eq = A_eq @ _random_packing(A, b, draws) if equalities else np.zeros(0)
    Q = import_module(f"{__name__}.{family}").quadratic_form(p, correlation)
    return Problem(Q, c, A, b, A_eq, b_eq)


def _random_packing(A: Integers, b: Floats, draws: Draws) -> Integers:
    """A feasible point: random items are added until none fits."""
    x = np.zeros(A.shape[1], dtype=np.int64)
    while True:
        room = ((b - A @ x)[:, None] // A).min(axis=0).astype(np.int64)
        fitting = np.flatnonzero(room)
        if not len(fitting):
            return x
        j = fitting[draws.integers(0, len(fitting) - 1, 1)[0]]
        x[j] += max(1, room[j] // 8)


def _check_count(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name}={value} is not valid: give a whole number from {low} to {high}.")
