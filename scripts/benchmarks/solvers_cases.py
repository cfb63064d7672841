"""The instances of the solver benchmark, in named groups."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from iqp_core import Problem, generate

# Takes the seed and the replicate.
Maker = Callable[[int, int], Problem]


def _general(n: int, m: int, correlation: int, equalities: int = 0) -> tuple[str, Maker]:
    def make(seed: int, replicate: int) -> Problem:
        options = {"correlation": correlation, "equalities": equalities}
        return generate("general", n, m, seed=seed, replicate=replicate, **options)

    rows = f"{m}+{equalities}" if equalities else m
    return f"n={n} m={rows} correlation={correlation}", make


def _binary_quadratic_knapsack(random: np.random.Generator, n: int) -> Problem:
    profits = np.triu(random.integers(1, 101, (n, n)) * (random.random((n, n)) < 0.5))
    weights = random.integers(1, 51, n)
    return Problem(profits, np.zeros(n), [weights], [weights.sum() // 3], upper=1, maximize=True)


def _mixed_signs(random: np.random.Generator, n: int, density: float) -> Problem:
    Q = np.triu(random.integers(-100, 101, (n, n)) * (random.random((n, n)) < density))
    return Problem(Q, random.integers(-100, 101, n), [np.ones(n)], [n // 2], upper=1)


def _linear_knapsack(random: np.random.Generator, n: int, m: int) -> Problem:
    A = random.integers(1, 1001, (m, n))
    profits = A.sum(axis=0) // m + random.integers(1, 501, n)
    return Problem(None, profits, A, A.sum(axis=1) // 4, upper=1, maximize=True)


def _set_packing(random: np.random.Generator, n: int) -> Problem:
    A = random.random((n, n)) < 4 / n
    return Problem(None, random.integers(1, 101, n), A, np.ones(n), upper=1, maximize=True)


def _assignment(random: np.random.Generator, side: int) -> Problem:
    A = np.vstack((np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))))
    costs = random.integers(1, 101, side * side)
    return Problem(None, costs, A_eq=A, b_eq=np.ones(2 * side), upper=1)


def _convex(random: np.random.Generator, n: int, separable: bool, equality: bool) -> Problem:
    factor = np.diag(random.integers(1, 9, n)) if separable else random.integers(-5, 6, (2 * n, n))
    Q, A = factor.T @ factor, random.integers(1, 21, (2, n))
    wish = random.integers(0, 20, n)
    A_eq = A[: int(equality)]
    return Problem(Q, -2 * Q @ wish, A, A @ wish * 3 // 4, A_eq, A_eq @ (wish // 2))


def _shape(build: Callable[[np.random.Generator], Problem]) -> Maker:
    return lambda seed, replicate: build(np.random.default_rng([seed, replicate]))


_SHAPES: dict[str, Callable[[np.random.Generator], Problem]] = {
    "binary quadratic knapsack, n=100": partial(_binary_quadratic_knapsack, n=100),
    "binary, dense mixed signs, n=36": partial(_mixed_signs, n=36, density=1.0),
    "binary, sparse mixed signs, n=100": partial(_mixed_signs, n=100, density=0.05),
    "linear knapsack, n=60, m=5": partial(_linear_knapsack, n=60, m=5),
    "linear knapsack, n=40, m=30": partial(_linear_knapsack, n=40, m=30),
    "set packing, n=200": partial(_set_packing, n=200),
    "assignment, 20 by 20": partial(_assignment, side=20),
    "convex separable, n=60": partial(_convex, n=60, separable=True, equality=False),
    "convex separable, equality, n=60": partial(_convex, n=60, separable=True, equality=True),
    "convex dense, n=16": partial(_convex, n=16, separable=False, equality=False),
}

GROUPS: dict[str, dict[str, Maker]] = {
    "peers": dict(_general(*cell) for cell in product((50, 100), (2, 5, 10), (0, 1))),
    "equalities": dict(_general(50, m, rho, 1) for m, rho in product((2, 5, 10), (0, 1))),
    "hard": dict(
        _general(*cell)
        for cell in (
            *product((500,), (10,), (0, 1)),
            *product((100,), (50, 100), (0, 1)),
            *product((100,), (2, 5, 10), (-1,)),
        )
    ),
    "shapes": {name: _shape(build) for name, build in _SHAPES.items()},
}
