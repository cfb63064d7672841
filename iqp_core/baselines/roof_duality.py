"""Roof duality (Hammer, Hansen and Simeone), as dwave-preprocessing computes it."""

import time

import dimod
import numpy as np
from dwave.preprocessing import roof_duality

from iqp_core.baselines import NotApplicable, Removal
from iqp_core.matrices import triangle
from iqp_core.problem import Problem


def count(problem: Problem) -> Removal:
    """It removes the most when it is not strict, and a cut's busiest node is fixed beforehand."""
    lower, Q = problem.lower, problem.matrices[0]
    if len(problem.b_ub) + len(problem.b_eq):
        raise NotApplicable("Roof duality takes no rows. Use it on unconstrained binary models.")
    if not np.isin(widths := problem.upper - lower, (0, 1)).all():
        raise NotApplicable("Roof duality takes only variables with two values.")
    c, (i, j, q) = problem.c + 2 * (Q @ lower), triangle(Q)
    pairs = i[i != j], j[i != j], q[i != j]
    bqm = dimod.BQM.from_numpy_vectors(c + Q.diagonal(), pairs, 0, dimod.BINARY)
    values = dict.fromkeys(np.flatnonzero(widths == 0).tolist(), 0)
    if len(q) and not values and _is_a_cut(c, np.asarray(Q.sum(axis=1))):
        values[int(abs(Q).sum(axis=1).argmax())] = 0
    bqm.fix_variables(list(values.items()))
    started = time.perf_counter()
    values |= roof_duality(bqm, strict=False)[1] if bqm.num_variables else {}
    seconds = time.perf_counter() - started
    fixed = {int(k): int(lower[k] + value) for k, value in sorted(values.items())}
    return Removal(list(fixed), fixed, seconds)


def _is_a_cut(c: np.ndarray, row_sums: np.ndarray) -> bool:
    """Whether flipping every variable leaves the objective as it was, but for rounding."""
    return bool(np.abs(c + row_sums).max() <= 1e-12 * np.abs(c).max())
