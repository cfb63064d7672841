"""Fix one binary variable of a problem with no rows, if turning every variable over does no harm.

In a maximum cut each point has a mirror image of the same value, so that no bound can fix anything
until one variable has been. With s = lower + upper and g = c + Qs, the image s − x changes f by
g'(s − 2x). If one variable's term outweighs all the others, it decides the sign. Costs O(n²).
"""

import numpy as np

from iqp_core.exact import as_fraction, exact_dot
from iqp_core.problem import Problem


def mirrored(problem: Problem) -> tuple[int, int] | None:
    """A variable and its value in some optimum."""
    ends = np.abs([problem.lower, problem.upper])
    if len(problem.b_ub) or len(problem.b_eq) or ends.max() >= 2.0**30:
        return None
    widths, s = problem.upper - problem.lower, problem.lower + problem.upper
    # Floats only say whether the exact test is worth its time.
    rough = np.abs(problem.c + (problem.Q * s).sum(axis=1)) * widths
    if widths.min() < 0 or rough.sum() - rough.max() > rough.max() + 1e-9 * np.abs(problem.c).sum():
        return None
    g = [
        as_fraction(c) + exact_dot(row[row != 0], s[row != 0])
        for c, row in zip(problem.c, problem.Q, strict=True)
    ]
    terms = [abs(g_j) * int(width) for g_j, width in zip(g, widths, strict=True)]
    partners = np.count_nonzero(problem.Q, axis=1)
    k = max(range(problem.n), key=lambda j: (terms[j], widths[j] == 1, partners[j]))
    if widths[k] != 1 or 2 * terms[k] < sum(terms):
        return None
    return k, int(problem.lower[k] if g[k] >= 0 else problem.upper[k])
