"""Hypothesis strategies for problems small enough to enumerate, with many ties."""

import numpy as np
from hypothesis import strategies as st

from iqp_core import Problem


def _array(draw, low, high, *shape):
    count = int(np.prod(shape))
    values = draw(st.lists(st.integers(low, high), min_size=count, max_size=count))
    return np.array(values, dtype=float).reshape(shape)


@st.composite
def problems(draw, signed_rows=False, equalities=True, separable=False, fractional=False):
    """Bounded problems. `signed_rows` adds negative coefficients, shifted bounds and maximising."""
    n, m = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    Q, c = _array(draw, -4, 4, n, n), _array(draw, -6, 6, n)
    if separable or draw(st.integers(0, 3)) == 0:
        Q = np.diag(Q.diagonal())
    A, b = _array(draw, -2 if signed_rows else 0, 4, m, n), _array(draw, 0, 9, m)
    A[0] = np.maximum(np.abs(A[0]), 1)
    b[0] = min(b[0], 6)
    A_eq = _array(draw, -2 if signed_rows else 0, 3, draw(st.integers(0, int(equalities))), n)
    b_eq = A_eq @ _array(draw, 0, 1, n) + draw(st.sampled_from([0, 0, 0, 1]))
    if n > 1 and draw(st.booleans()):
        A[:, 1], A_eq[:, 1] = A[:, 0], A_eq[:, 0]
    upper = _array(draw, 0, 5, n) if draw(st.booleans()) else np.full(n, 5.0)
    upper[upper == 5] = np.inf
    lower = _array(draw, -1, 1, n) if signed_rows and draw(st.booleans()) else np.zeros(n)
    if lower.any():
        upper = np.minimum(upper, 4)
    if fractional:
        row_unit, cost_unit = (draw(st.sampled_from([10, 3, 7e5, 2.0**30, 1e-6])) for _ in "rc")
        A, b, Q, c = A / row_unit, b / row_unit, Q / cost_unit, c / cost_unit
    maximize = signed_rows and draw(st.booleans())
    constant = draw(st.sampled_from([0, 2.5])) if signed_rows else 0
    return Problem(Q, c, A, b, A_eq, b_eq, lower, upper, constant=constant, maximize=maximize)


@st.composite
def any_problem(draw):
    return draw(problems(signed_rows=draw(st.booleans()), fractional=draw(st.booleans())))
