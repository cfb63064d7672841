import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import Problem
from iqp_core.solvers.external.rows import ScaledRows

PAIRS = list(itertools.product(range(-1, 2), repeat=2))


def admits(scaled, y):
    """Whether some carries complete y. Each row's last column is its carry, the least that fits."""
    values = list(y)
    for columns, coefficients, low, high in scaled.rows:
        known = sum(
            a * values[j] for j, a in zip(columns, coefficients, strict=True) if j < len(values)
        )
        if columns and columns[-1] == len(values):
            values.append(-((high - known) // -coefficients[-1]))
            known += coefficients[-1] * values[-1]
        if not low <= known <= high:
            return False
    return bool(
        (np.array(scaled.lower) <= values).all() and (values <= np.array(scaled.upper)).all()
    )


@settings(max_examples=150)
@given(
    a=st.lists(st.integers(-(10**15), 10**15) | st.integers(-9, 9), min_size=2, max_size=2),
    tight=st.sampled_from(PAIRS),
    miss=st.integers(-1, 1),
    kind=st.sampled_from(["ub", "eq"]),
)
def test_early_attempts_relax_a_row_and_the_last_is_exact(a, tight, miss, kind):
    row = {f"A_{kind}": [a], f"b_{kind}": [np.dot(a, tight) + miss]}
    problem = Problem(None, [0, 0], **row, lower=-1, upper=1)
    feasible = {y for y in PAIRS if problem.is_feasible(y)}
    for attempt in range(4):
        scaled = ScaledRows(problem, problem.lower, problem.upper, np.zeros(2), attempt)
        admitted = {y for y in PAIRS if admits(scaled, y)}
        assert admitted >= feasible
    assert admitted == feasible
