"""The instances of the solver benchmark, in named groups."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from iqp_core import Problem, generate, read

# Takes the seed and the replicate.
Maker = Callable[[int, int], Problem]


def listed(index: Path, only: str) -> Iterator[tuple[str, Problem]]:
    return ((row["file"], problem) for row, problem in rows_and_models(index, only))


def rows_and_models(index: Path, only: str) -> Iterator[tuple[dict[str, str], Problem]]:
    """The rows of a TSV whose file matches `only`, each with its model. It may give a format."""
    with index.open(encoding="utf-8") as lines:
        rows = [
            row for row in csv.DictReader(lines, delimiter="\t") if re.search(only, row["file"])
        ]
    return ((row, read(index.parent / row["file"], row.get("format"))) for row in rows)


def _general(n: int, m: int, correlation: int, equalities: int = 0) -> tuple[str, Maker]:
    def make(seed: int, replicate: int) -> Problem:
        options = {"correlation": correlation, "equalities": equalities}
        return generate("general", n, m, seed=seed, replicate=replicate, **options)

    rows = f"{m}+{equalities}" if equalities else m
    return f"n={n} m={rows} correlation={correlation}", make


def _family(family: str, n: int, m: int | None = None, **options: float) -> tuple[str, Maker]:
    def make(seed: int, replicate: int) -> Problem:
        return generate(family, n, m, seed=seed, replicate=replicate, **options)

    given = {"n": n, **({"m": m} if m else {}), **options}
    return " ".join([family, *(f"{key}={value:g}" for key, value in given.items())]), make


def _maximum_cut(random: np.random.Generator, n: int) -> Problem:
    edges = np.triu(random.random((n, n)) < 0.5, 1) * 1.0
    edges += edges.T
    return Problem(-edges, edges.sum(axis=1), upper=1, maximize=True)


def _unbounded_knapsack(random: np.random.Generator, n: int) -> Problem:
    """Profits rise with the weights and are nearly proportional, so few items dominate others."""
    weights = np.sort(random.choice(np.arange(1_000, 100_000), n, replace=False))
    profits = weights + np.sort(random.integers(0, 1_000, n))
    return Problem(None, profits, [weights], [random.integers(500_000, 10**6)], maximize=True)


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
    "binary, dense mixed signs, n=36": partial(_mixed_signs, n=36, density=1.0),
    "binary, sparse mixed signs, n=100": partial(_mixed_signs, n=100, density=0.05),
    "linear knapsack, n=60, m=5": partial(_linear_knapsack, n=60, m=5),
    "linear knapsack, n=40, m=30": partial(_linear_knapsack, n=40, m=30),
    "set packing, n=200": partial(_set_packing, n=200),
    "assignment, 20 by 20": partial(_assignment, side=20),
    "convex separable, n=60": partial(_convex, n=60, separable=True, equality=False),
    "convex separable, equality, n=60": partial(_convex, n=60, separable=True, equality=True),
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
    "classes": dict(
        [
            *(_family("qkp", n, density=d) for n, d in product((100, 200, 300), (0.25, 0.75))),
            *(_family("qubo", n, density=d) for n, d in ((50, 0.1), (100, 0.1), (100, 1))),
            ("maximum cut n=60", _shape(partial(_maximum_cut, n=60))),
            ("unbounded knapsack n=2000", _shape(partial(_unbounded_knapsack, n=2000))),
            *(
                (f"convex n={n}", _shape(partial(_convex, n=n, separable=False, equality=False)))
                for n in (20, 30, 40)
            ),
            *(_family("general", 500, 5, capacity=20, correlation=rho) for rho in (0, 1)),
        ]
    ),
    "families": dict(
        [
            *(
                _family(family, n, m, correlation=rho)
                for family in ("general", "separable")
                for n, m, rho in product((10, 50, 100, 500), (2, 5, 10), (0, 1))
            ),
            *(_family("general", 100, m, correlation=-1) for m in (2, 10)),
            *(_family("general", 30, 3, capacity=capacity) for capacity in (40, 1000)),
            _family("general", 50, 5, equalities=1),
            *(_family("printed", n, 5) for n in (50, 500)),
            *(_family("bounded", n, m, upper=u) for n, m, u in product((30, 50), (2, 5), (1, 3))),
            *(_family("mknap", n, m) for n, m in ((30, 10), (60, 5))),
            *(_family(family, n) for family, n in product(("qkp", "qubo"), (10, 30, 50))),
        ]
    ),
    "shapes": {name: _shape(build) for name, build in _SHAPES.items()},
}
