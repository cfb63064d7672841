"""Make a counterexample as small as it can be while it still is one."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from iqp_core.problem import Problem


def shrink(
    problem: Problem, still_fails: Callable[[Problem], bool], keeps_shape: bool, deadline: float
) -> Problem:
    """Rows keep their signs. With `keeps_shape`, bounds and one row of each kind stay too."""
    has_shrunk = True
    while has_shrunk:
        has_shrunk, size = False, size_of(problem)
        for smaller in _simpler(problem, keeps_shape):
            if time.monotonic() > deadline:
                break
            if size_of(smaller) < size and still_fails(smaller):
                problem, has_shrunk = smaller, True
                break
    return problem


def size_of(p: Problem) -> tuple[float, ...]:
    bounds = np.concatenate((p.lower[p.lower != 0], p.upper))
    bounds = bounds[np.isfinite(bounds)]
    numbers = np.concatenate([np.ravel(v) for v in (p.Q, p.c, p.A_ub, p.b_ub, p.A_eq, p.b_eq)])
    numbers = np.concatenate((numbers, bounds, [p.constant]))
    rows = len(p.b_ub) + len(p.b_eq)
    return p.n, rows, len(bounds), int(np.count_nonzero(numbers)), np.abs(numbers).sum()


def _simpler(p: Problem, keeps_shape: bool) -> Iterator[Problem]:
    """Large cuts first."""
    data: dict[str, Any] = p.__getstate__()
    unnamed: dict[str, Any] = {"names": None}

    def but(**changes: Any) -> Problem:
        arguments = data | changes | unnamed
        arguments.pop("_labels", None)
        return Problem(**arguments)

    for dropped in _pieces(p.n, 1):
        yield but(**p.restricted(np.delete(np.arange(p.n), dropped)).__getstate__())
    for A, b in (("A_ub", "b_ub"), ("A_eq", "b_eq")):
        for dropped in _pieces(len(data[b]), int(keeps_shape)):
            yield but(**{A: np.delete(data[A], dropped, axis=0), b: np.delete(data[b], dropped)})
    yield from (but(constant=0), but(Q=None), but(Q=np.diag(p.Q.diagonal())), but(c=0 * p.c))
    for keys in (("Q", "c"), ("A_ub", "b_ub"), ("A_eq", "b_eq")):
        yield but(**{key: np.sign(data[key]) * np.ceil(np.abs(data[key]) / 2) for key in keys})
    bounds = () if keeps_shape else ("upper", "lower")
    for key in ("Q", "c", "A_ub", "b_ub", "A_eq", "b_eq", *bounds):
        for place in map(tuple, np.argwhere(np.triu(p.Q) if key == "Q" else data[key])):
            for value in _lesser(key, data[key][place]):
                changed = data[key].copy()
                changed[place] = changed[place[::-1] if key == "Q" else place] = value
                yield but(**{key: changed})


def _pieces(count: int, fewest_left: int) -> Iterator[range]:
    """Runs of indices to drop: halves, then quarters, down to single ones."""
    length = max(1, count // 2)
    while length and count > fewest_left:
        yield from (range(i, min(i + length, count)) for i in range(0, count, length))
        length //= 2


def _lesser(key: str, value: float) -> list[float]:
    if np.isinf(value):
        return []
    sign = np.sign(value)
    nearer = [sign, np.trunc(value / 2), np.trunc(value), value - sign]
    first = [] if key.startswith("A_") else [np.inf] if key == "upper" else [0.0]
    return first + list(dict.fromkeys(v for v in nearer if v * sign > 0 and abs(v) < abs(value)))
