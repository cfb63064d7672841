"""Beasley's unconstrained binary problems (1998): maximise x'Qx."""

import numpy as np
from numpy.random import Generator

from iqp_core.families.draws import integers, thinned
from iqp_core.problem import Problem


def qubo(rng: Generator, n: int, density: float = 0.1) -> Problem:
    Q = thinned(rng, integers(rng, -100, 100, n, n), density)
    own = Q.diagonal()
    return Problem(Q - np.diag(own), own, upper=1, maximize=True)
