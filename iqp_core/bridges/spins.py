"""Variables that are −1 or 1, as binary ones."""

import numpy as np

from iqp_core.exact import as_fraction, exact_dot
from iqp_core.formats.expansion import expanded
from iqp_core.formats.text import decimal_sum
from iqp_core.matrices import Matrix, each_row, entries, from_entries, symmetric, triangle
from iqp_core.problem import Floats, Problem


def over_bits(problem: Problem, is_spin: np.ndarray) -> Problem:
    """The problem in x, where each marked variable is 2x − 1."""
    n, spins, factors = problem.n, np.flatnonzero(is_spin), 1.0 + is_spin
    # Variable n is always 1.
    every, (i, j, q) = np.arange(n + 1), triangle(problem.matrices[0])
    terms = np.append(i, every[:n]), np.append(j, np.full(n, n)), np.append(q, problem.c)
    change = (
        np.append(every, spins),
        np.append(every, np.full(len(spins), n)),
        np.concatenate((factors, [1], np.full(len(spins), -1))),
    )
    i, j, q = expanded(terms, change)
    linear, is_product = np.bincount(i[j == n], q[j == n], n + 1), j < n
    return Problem(
        symmetric(n, i[is_product], j[is_product], np.where(i == j, q, q / 2)[is_product]),
        linear[:n],
        *_rows(problem.matrices[1], problem.b_ub, is_spin),
        *_rows(problem.matrices[2], problem.b_eq, is_spin),
        lower=(problem.lower + is_spin) / factors,
        upper=(problem.upper + is_spin) / factors,
        constant=decimal_sum(problem.constant, linear[n]),
        names=problem.names,
    )


def _rows(A: Matrix, b: Floats, is_spin: np.ndarray) -> tuple[Matrix, list[float]]:
    i, j, a = entries(A)
    shifts = (exact_dot(values, is_spin[columns]) for columns, values in each_row(A))
    sides = [float(as_fraction(right) + shift) for right, shift in zip(b, shifts, strict=True)]
    return from_entries(A.shape, i, j, a * (1 + is_spin[j])), sides
