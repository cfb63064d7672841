"""A problem means the same whether it is stored dense or sparse."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from iqp_core import InputError, Problem, reduce, solve, verify
from iqp_core.exact import as_fraction, scaled
from iqp_core.matrices import is_sparse
from tests.support.sparse_models import large_model


def test_within_the_dense_limits_nothing_shows_how_it_is_stored():
    random = np.random.default_rng(0)
    Q, A = (random.integers(-9, 9, (700, 700)) * (random.random((700, 700)) < 0.01) for _ in "QA")
    rest = {"b_ub": np.full(700, 2.5), "upper": 3, "maximize": True}
    dense = Problem(Q / 10, Q[0], A / 4, **rest)
    thin = Problem(sparse.coo_matrix(Q / 10), Q[0], sparse.csc_array(A / 4), **rest)
    assert is_sparse(thin.matrices[0]) and not is_sparse(dense.matrices[0])
    for x in (random.integers(0, 3, 700), np.eye(700)[3], np.zeros(700)):
        assert thin.exact_objective(x) == dense.exact_objective(x)
        assert thin.is_feasible(x) == dense.is_feasible(x)
    assert thin.as_minimization().restricted(range(9, 700)) == (
        dense.as_minimization().restricted(range(9, 700))
    )
    assert pickle.loads(pickle.dumps(thin)) == dense
    assert (thin.Q == dense.Q).all() and not (thin.A_ub_sparse != dense.A_ub_sparse).nnz


def test_past_them_dense_steps_say_what_to_use():
    problem = large_model()
    with pytest.raises(InputError, match=r"Use problem\.Q_sparse"):
        problem.Q  # noqa: B018
    with pytest.raises(InputError, match="Use rules=presolve"):
        reduce(problem, "strong")
    with pytest.raises(InputError, match="dense"):
        solve(problem, "none", "native")
    verify(problem, reduce(problem, "none").certificate)
    assert problem != large_model(quadratic=False)


def test_a_bad_entry_of_a_large_matrix_is_named():
    Q = sparse.csr_array(([np.nan], ([3], [7])), (20_000, 20_000))
    with pytest.raises(InputError, match=r"Q\[3, 7\] is nan"):
        Problem(Q, np.zeros(20_000))


def test_general_solvers_take_a_large_model():
    problem = large_model(quadratic=False)
    first, second = (solve(problem, "none", solver) for solver in ("scip", "highs"))
    assert first.status == second.status == "optimal" and first.objective == second.objective


@given(st.lists(st.integers(-(10**9), 10**9)), st.sampled_from([1, 2, 3, 10, 1024, 10**6]))
def test_scaling_is_exact_or_refused(numerators, denominator):
    values = np.array(numerators, dtype=float) / denominator
    found = scaled(values)
    assert found or denominator == 3
    if found:
        assert [as_fraction(value) * found[1] for value in values] == [*map(int, found[0])]
