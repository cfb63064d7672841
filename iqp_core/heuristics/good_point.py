"""The heuristics, as one function."""

import numpy as np

from iqp_core.heuristics.annealer import Annealer
from iqp_core.heuristics.cutoff import LONGEST_SLICE
from iqp_core.heuristics.local_search import best_packing
from iqp_core.incumbent import Incumbent
from iqp_core.problem import Integers, Problem

_SWEEPS_PER_EFFORT = 2_000


def find_incumbent(problem: Problem, effort: float = 1) -> Integers | None:
    """The best point that a local search and an annealer find, or None.

    It takes any problem. Time grows in proportion to `effort`, and the result depends only on the
    arguments.
    """
    if (problem.lower > problem.upper).any() or not problem.n:
        return None
    best = Incumbent(problem.as_minimization())
    if (packing := best_packing(problem, effort)) is not None:
        best.offer(packing)
    annealer = Annealer(best)
    while annealer.work < effort * _SWEEPS_PER_EFFORT * annealer.sweep_work:
        annealer.advance(min(LONGEST_SLICE, 10 * annealer.sweep_work))
    annealer.offer_best()
    return None if best.x is None else best.x.astype(np.int64)
