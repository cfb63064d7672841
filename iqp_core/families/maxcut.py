"""Maximum cuts of sparse graphs: maximise Σ w_ij·(x_i + x_j − 2·x_i·x_j) over binary x."""

import math

import numpy as np
from numpy.random import Generator

from iqp_core.families.draws import integers, uniform
from iqp_core.matrices import symmetric
from iqp_core.problem import Integers, Problem

Edges = tuple[Integers, Integers]


def maxcut(
    rng: Generator, n: int, degree: float = 3.0, graph: str = "random", weights: str = "unit"
) -> Problem:
    first, second = GRAPHS[graph](rng, n, min(degree, n - 1))
    pairs = np.unique(np.minimum(first, second) * n + np.maximum(first, second))
    i, j = np.divmod(pairs[pairs // n != pairs % n], n)
    choices = np.array(WEIGHTS[weights], dtype=float)
    w = choices[integers(rng, 0, len(choices) - 1, len(i))]
    strengths = np.bincount(np.append(i, j), np.tile(w, 2), n)
    return Problem(symmetric(n, i, j, -w), strengths, upper=1, maximize=True)


def _random(rng: Generator, n: int, degree: float) -> Edges:
    count = round(n * degree / 2)
    return integers(rng, 0, n - 1, count), integers(rng, 0, n - 1, count)


def _geometric(rng: Generator, n: int, degree: float) -> Edges:
    """Points on a torus, so that no edge of the square lowers the degree."""
    from scipy.spatial import KDTree

    radius = math.sqrt(degree / (math.pi * max(1, n - 1)))
    pairs = KDTree(uniform(rng, n, 2), boxsize=1).query_pairs(radius, output_type="ndarray")
    return pairs[:, 0].astype(np.int64), pairs[:, 1].astype(np.int64)


def _preferential(rng: Generator, n: int, degree: float) -> Edges:
    """Nodes come in order, and each of their edges goes to a random end of an earlier edge."""
    count = round(n * degree / 2)
    owners = 1 + np.arange(count) * (n - 1) // max(1, count)
    # End 2k is where edge k goes, and end 2k + 1 is its owner. Edge 0 goes to node 0.
    ends = (uniform(rng, count) * 2 * np.arange(count)).astype(np.int64)
    while (waiting := (ends % 2 == 0) & (ends > 0)).any():
        ends[waiting] = ends[ends[waiting] // 2]
    return owners, np.where(ends > 0, owners[ends // 2], 0)


GRAPHS = {"random": _random, "geometric": _geometric, "preferential": _preferential}
WEIGHTS = {
    "unit": [1],
    "signed": [-1, 1],
    "positive": [*range(1, 101)],
    "mixed": [*range(-100, 0), *range(1, 101)],
}
