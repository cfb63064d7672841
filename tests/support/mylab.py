"""A user's module. Tests copy it into a folder that the workers cannot see."""

import ctypes
import os
import signal

import numpy as np

from iqp_core import Answer, Problem, solve

LIMIT = 0


def shelves(rng, n, spread=5, kind="flat", size=False):
    c = rng.integers(-spread, spread + 1, n)
    return Problem(np.eye(n) * (kind != "flat"), c, [rng.integers(1, 5, n)], [9 + size], upper=2)


def careless(rng, n):
    return Problem(None, np.random.random(n), upper=1)


def _is_costly(problem):
    return (problem.c >= LIMIT) & (problem.Q >= 0).all(axis=1)


def useless(problem):
    return np.flatnonzero(_is_costly(problem))


def as_solved(problem):
    return dict(enumerate(solve(problem, "none").x))


def wrong(problem):
    return [int(problem.c.argmin())]


def dearest(problem, share=0.0):
    return np.argsort(-problem.c, kind="stable")[: int(share * problem.n)]


def costlier(problem, least):
    return np.flatnonzero(_is_costly(problem) & (problem.c >= least))


def filling(problem, time_limit, level=0, seed=0):
    return Answer(np.full(problem.n, level))


def faulty(problem):
    return {}["planted"]


def zeros(problem, time_limit):
    return Answer(np.zeros(problem.n))


def exact(problem, time_limit):
    return solve(problem, "none", time_limit=time_limit)


def hanging(problem, time_limit):
    ctypes.PyDLL(None).sleep(600)


def crashing(problem, time_limit):
    os.kill(os.getpid(), signal.SIGTERM)
