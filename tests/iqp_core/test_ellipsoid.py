import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import Problem, solve
from iqp_core.forms.ellipsoid import Ellipsoids

POINTS = np.array(list(itertools.product(range(-12, 13), repeat=3)))


def least_squares(seed, sign=1, **rest):
    """Its identity block keeps every good point among `POINTS`."""
    rng = np.random.default_rng(seed)
    A, b = np.vstack((rng.integers(-2, 3, (2, 3)), np.eye(3))), rng.integers(-4, 5, 5) / 2
    values = ((POINTS @ A.T - b) ** 2).sum(axis=1)
    return Problem(sign * A.T @ A, -2 * sign * b @ A, constant=sign * b @ b, **rest), values


@given(st.integers(0, 10**6), st.lists(st.integers(-2, 2), min_size=3, max_size=3))
def test_the_box_keeps_every_point_that_is_as_good(seed, x):
    problem, values = least_squares(seed, lower=-np.inf)
    lower, upper = Ellipsoids.of(problem).box(np.array(x))
    as_good = POINTS[values <= problem.objective(x)]
    assert ((lower <= as_good) & (as_good <= upper)).all() and (upper - lower < 50).all()


@settings(max_examples=30)
@given(
    st.integers(0, 10**6), st.sampled_from([1, -1]), st.sampled_from([0, -np.inf]), st.booleans()
)
def test_least_squares_with_no_bounds(seed, sign, lower, has_row):
    row = {"A_eq": [[1, -1, 1]], "b_eq": [2]} if has_row else {}
    problem, values = least_squares(seed, sign, lower=lower, maximize=sign < 0, **row)
    is_feasible = (POINTS.min(axis=1) >= lower) & ((POINTS @ [1, -1, 1] == 2) | (not has_row))
    solution = solve(problem)
    assert (solution.status, sign * solution.objective) == ("optimal", values[is_feasible].min())
    assert has_row or solution.solver == "native"


@pytest.mark.parametrize("product", [1, 1 - 1e-14, 2])
def test_a_flat_or_falling_direction_gives_no_box(product):
    assert Ellipsoids.of(Problem([[1, product], [product, 1]], [0, 1], lower=-np.inf)) is None
