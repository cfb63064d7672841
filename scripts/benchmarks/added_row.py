"""What does one more row cost, of any sign, if the optimum already meets it?"""

import argparse
import secrets
from collections.abc import Iterator
from statistics import geometric_mean

import numpy as np

from iqp_core import Problem, Solution, generate, solve, warm_up

_CASES = {
    "qkp n=100": lambda **draw: generate("qkp", 100, **draw),
    "qkp n=200": lambda **draw: generate("qkp", 200, **draw),
    "qubo n=60 dense": lambda **draw: generate("qubo", 60, density=1, **draw),
    "qubo n=100 sparse": lambda **draw: generate("qubo", 100, density=0.1, **draw),
    "general n=100 m=5": lambda **draw: generate("general", 100, 5, **draw),
    "general n=500 m=10": lambda **draw: generate("general", 500, 10, correlation=1, **draw),
}


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="benchmark.py added_row", description=__doc__)
    parser.add_argument("--replicates", type=int, default=3)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="default: fresh")
    options = parser.parse_args(argv)
    warm_up("auto")
    print(f"Seed {options.seed}. Time with the row over time without: geometric mean (greatest)")
    wrong = 0
    for case, make in _CASES.items():
        ratios: dict[str, list[float]] = {}
        for replicate in range(options.replicates):
            problem = make(seed=options.seed, replicate=replicate)
            alone, random = _quickest(problem), np.random.default_rng([options.seed, replicate])
            assert alone.x is not None
            for kind, row, is_equality in _rows(random, alone.x):
                found = _quickest(_with_row(problem, row, row @ alone.x, is_equality))
                wrong += found.status != "optimal" or found.objective != alone.objective
                ratios.setdefault(kind, []).append(found.seconds / alone.seconds)
        cells = (f"{k} {geometric_mean(r):.2f} ({max(r):.2f})" for k, r in ratios.items())
        print(f"{case:20}", *cells, sep="  ", flush=True)
    print(f"Not proved, or with another optimum: {wrong}")
    return 1 if wrong else 0


def _quickest(problem: Problem) -> Solution:
    first = solve(problem, time_limit=60)
    again = (solve(problem) for _ in range(2 * (first.seconds < 1)))
    return min((first, *again), key=lambda solution: solution.seconds)


def _rows(random: np.random.Generator, x: np.ndarray) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Each will be tight at x."""
    pair, signed = np.zeros(len(x)), random.integers(-9, 10, len(x))
    pair[random.choice(len(x), 2, replace=False)] = 1, -1
    yield "pair", pair, False
    yield "positive", np.abs(signed), False
    yield "negative", -np.abs(signed), False
    yield "mixed", signed, False
    yield "equality", signed, True


def _with_row(problem: Problem, row: np.ndarray, right: float, is_equality: bool) -> Problem:
    sides = [[problem.A_ub, problem.b_ub], [problem.A_eq, problem.b_eq]]
    A, b = sides[is_equality]
    sides[is_equality] = [np.vstack((A, row)), np.append(b, right)]
    (A_ub, b_ub), (A_eq, b_eq), bounds = *sides, (problem.lower, problem.upper)
    return Problem(problem.Q, problem.c, A_ub, b_ub, A_eq, b_eq, *bounds, maximize=problem.maximize)
