"""Small models on which the steps of presolve fire, with small coefficients so that ties occur."""

import numpy as np

from iqp_core import Problem

KINDS = ("graph", "cut", "cliques", "integers", "rows", "mixed", "attracting")


def drawn(kind, seed):
    random = np.random.default_rng(seed)
    if kind == "attracting":
        return attracting(random, random.integers(5, 11), 3)
    n = random.integers(4, 7) if kind in ("integers", "rows") else random.integers(6, 12)
    top = random.choice([1, 2, 5])
    W = np.triu(
        random.integers(-top, top + 1, (n, n)) * (random.random((n, n)) < random.random()), 1
    )
    c, lower, upper = random.integers(-top, top + 1, n), np.zeros(n), np.ones(n)
    if kind == "cliques":
        W *= np.arange(n)[:, None] >= n // 2
        for size in (random.integers(4, n + 1), random.integers(2, 5)):
            members = (
                np.arange(size) if size > 4 else np.sort(random.choice(n, size, replace=False))
            )
            W[np.ix_(members, members)] = np.triu(np.ones((size, size)), 1)
    if kind in ("cut", "cliques"):
        c = -(W + W.T).sum(axis=1) + c * (random.random(n) < 0.1)
        W = 2 * W
    else:
        W += np.diag(random.integers(-top, top + 1, n) * (random.random(n) < 0.4))
    if kind in ("integers", "rows", "mixed"):
        is_wide = random.random(n) < (2 / n if kind == "mixed" else 0.6)
        lower, upper = random.integers(-2, 1, n) * is_wide, 1 + random.integers(-1, 2, n) * is_wide
    rows = _rows(random, lower, upper) if kind in ("rows", "mixed") else [None] * 4
    if kind in ("graph", "cut", "cliques") and random.random() < 0.5:
        rows[:2] = [random.random(n) < 0.35], [1]
    unit, sign = random.choice([1, 1, 4, 10, 3]), random.choice([1, -1])
    constant, Q, c = random.integers(-2, 3) / 2, sign * W / unit, sign * c / unit
    return Problem(Q, c, *rows, lower, upper, constant=constant, maximize=bool(sign < 0))


def _rows(random, lower, upper):
    """Short ones, some of them repeated, turned around or scaled. Most hold at one point."""
    n, kinds = len(lower), ([], [])
    x = random.integers(lower, upper + 1)
    for _ in range(random.integers(1, 4)):
        a = np.zeros(n)
        members = random.choice(n, random.integers(1, 4), replace=False)
        a[members] = random.choice([1, 1, -1, 2, -3], len(members))
        for factor in random.choice([1, 1, -1, 2, 0.5, 0.1, -0.1, 1 / 3], random.integers(1, 3)):
            is_equality = random.random() < 0.3
            miss = random.choice([0] * 12 + [1] if is_equality else [0, 0, 0, 1, 1.5, 3, -1])
            kinds[is_equality].append(np.append(factor * a, factor * (a @ x) + miss))
    tables = (np.reshape(kind, (-1, n + 1)) for kind in kinds)
    return [part for table in tables for part in (table[:, :n], table[:, n])]


def attracting(random, n, degree):
    Q = np.triu(random.integers(1, 6, (n, n)) * (random.random((n, n)) < degree / n), 1)
    weights = random.integers(1, 6, n)
    capacity = random.integers(weights.sum() // 8, weights.sum() // 2)
    return Problem(Q, random.integers(-2, 3, n), [weights], [capacity], upper=1, maximize=True)
