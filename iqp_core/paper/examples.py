"""The four worked examples of Sah and Varma's paper, with the optima printed there."""

from dataclasses import dataclass

import numpy as np

from iqp_core.problem import Problem


@dataclass(frozen=True)
class PaperExample:
    """An example as printed. Its true optimum comes from `solve(example.problem)`."""

    problem: Problem
    printed_objective: float
    printed_removed: tuple[str, ...]


def _example(H: object, c: list, A: list, b: list, printed: float, removed: str) -> PaperExample:
    # The printed polynomials equal ½x'Hx + c'x for the printed matrices H.
    return PaperExample(Problem(np.array(H) / 2, c, A, b), printed, tuple(removed.split()))


PAPER_EXAMPLES = {
    "4.1": _example(
        [[-10, 4, -15, 1], [4, 80, 3, 9], [-15, 3, 8, 2], [1, 9, 2, 6]],
        [-2, 6, 8, 1],
        [[3, 4, 2, 8], [2, 7, 1, 6]],
        [30, 40],
        printed=-20,
        removed="x2 x4",
    ),
    "4.2": _example(
        [
            [10, 2, 18, 15, 14, 12],
            [2, 15, 24, 19, 3, 14],
            [18, 24, 10, -6, 10, 4],
            [15, 19, -6, -6, 3, 1],
            [14, 3, 10, 3, -3, 7],
            [12, 14, 4, 1, 7, 5],
        ],
        [-7, 5, 1, 4, 8, 6],
        [[9, 6, 6, 9, 3, 5], [5, 6, 6, 10, 2, 7]],
        [200, 200],
        printed=-154,
        removed="x2 x6",
    ),
    "5.1": _example(
        np.diag([-8, -5, 2, 4]),
        [1, -4, 2, 5],
        [[5, 4, 4, 7], [9, 3, 6, 7]],
        [30, 100],
        printed=-28,
        removed="x1 x3 x4",
    ),
    "5.2": _example(
        np.diag([8, -6, 12, 10, -2, -13]),
        [-8, 4, 6, 8, 7, -5],
        [[5, 4, 3, 3, 2, 1], [4, 8, 4, 7, 2, 3]],
        [20, 20],
        printed=-36,
        removed="x2 x3 x4 x5",
    ),
}
