"""Small problems with small coefficients and repeated columns, so that ties are common."""

from collections.abc import Iterator

import numpy as np

from iqp_core.problem import Problem

# From the plainest up. Each is a knapsack but for what it says.
KINDS = {
    "knapsack": "positive rows Ax ≤ b, and x ≥ 0",
    "equalities": "an equality row",
    "bounds": "upper bounds that can bind, as on binary variables",
    "signs": "zero and negative entries in the rows",
    "shifted": "lower bounds other than 0",
    "decimals": "coefficients such as 0.1",
}
USUAL_KINDS = ("knapsack", "equalities", "bounds", "signs")


def small_problems(kind: str, count: int, seed: int) -> Iterator[Problem]:
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    for _ in range(count):
        yield _draw(rng, kind)


def _draw(rng: np.random.Generator, kind: str) -> Problem:
    n, m = int(rng.choice([2, 2, 3, 3, 4, 5])), int(rng.choice([1, 1, 2, 3]))
    Q, c = _objective(rng, n)
    # Light items fit many times, which lets a small product outweigh the rest.
    heaviest = rng.choice([1, 2, 5, 5, 5])
    A, b = rng.integers(1, heaviest + 1, (m, n)), rng.integers(1, 24 - 3 * n, m)
    A_eq, lower, upper = np.zeros((0, n), dtype=int), np.zeros(n), np.full(n, np.inf)
    if kind == "equalities":
        A_eq = rng.integers(1, 5, (1, n))
    if kind == "signs":
        # The first row keeps every variable bounded.
        A = np.vstack((A[:1], rng.integers(-3, 4, (m, n))))
        b = np.append(b[:1], rng.integers(-2, 7, m))
    if rng.random() < 0.2:
        A[:, 1], A_eq[:, 1] = A[:, 0], A_eq[:, 0]
        if rng.random() < 0.5:
            Q[1], c[1] = Q[0], c[0]
            Q[:, 1] = Q[:, 0]
    packed = rng.integers(0, 3, n)
    if kind == "equalities":
        b = np.maximum(b, A @ packed)
    if kind == "bounds":
        upper = np.ones(n) if rng.random() < 0.5 else rng.choice([1, 2, 3, np.inf], n)
    if kind == "shifted":
        lower += (shift := rng.integers(-1, 2, n))
        b = b + A @ shift
    unit = 10 if kind == "decimals" else 1
    return Problem(Q / unit, c / unit, A / unit, b / unit, A_eq, A_eq @ packed, lower, upper)


def _objective(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Rules fire on patterns of signs and zeros, so Q has one of several."""
    size = int(rng.integers(1, 5))
    Q = np.triu(rng.integers(-size, size + 1, (n, n)))
    Q = [Q, Q, Q * (rng.random((n, n)) < 0.4), np.abs(Q), -np.abs(Q)][rng.integers(5)]
    products, squares = [(1, 1), (1, 1), (1, 0), (0, 1), (0, 1), (0, 0)][rng.integers(6)]
    Q = products * (np.triu(Q, 1) + np.triu(Q, 1).T) + squares * np.diag(Q.diagonal())
    reach = size * rng.choice([1, 1, 4])
    return Q, rng.integers(-3 * reach, 2 * reach + 1, n)
