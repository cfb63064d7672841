import numpy as np
import pytest

from iqp_core import InputError, Problem, generate, solve


def test_instances_do_not_change_without_a_new_generator_version():
    problem = generate("general", 6, 2, equalities=1, correlation=0.5, seed=3, replicate=1)
    assert problem.fingerprint.startswith("c0bf7483fe6fb938")


def test_an_instance_depends_on_values_and_not_on_their_types():
    assert generate(correlation=1, capacity=5) == generate(correlation=1.0, capacity=5.0)
    assert generate(n=np.int64(10), correlation=-0.0) == generate()
    assert len({generate(), generate(seed=1), generate(replicate=1)}) == 3


def test_ranges():
    problem = generate("general", 300, 10, capacity=2.5)
    assert (problem.A_ub.min(), problem.A_ub.max()) == (1, 200)
    assert problem.b_ub.tolist() == [500] * 10
    assert 95 < np.abs(problem.Q).max() <= 100 and 95 < np.abs(problem.c).max() <= 100
    assert generate("separable", 20).is_separable and not problem.is_separable
    assert generate("printed", 20).Q.min() >= 0


@pytest.mark.parametrize("correlation", [1, -1])
def test_full_correlation_copies_the_rows(correlation):
    problem = generate("general", 7, 3, correlation=correlation)
    p = problem.A_ub[np.arange(7) % 3]
    p = p if correlation > 0 else 201 - p
    assert np.array_equal(problem.Q, (p + p.T) / 2 - 100)


def test_partial_correlation_copies_that_share():
    problem = generate("separable", 2000, 1, correlation=0.3)
    assert np.mean(problem.Q.diagonal() == problem.A_ub[0] - 100) == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("family", ["general", "separable", "printed", "bounded"])
@pytest.mark.parametrize("equalities", [1, 2])
def test_equality_rows_can_be_met(family, equalities):
    problem = generate(family, 8, 2, equalities=equalities)
    assert problem.b_eq.min() > 0
    assert solve(problem, rules="none").status == "optimal"


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"family": "genral"}, "Did you mean 'general'"),
        ({"n": 0}, "from 1 to 5000"),
        ({"n": 10.5}, "whole number"),
        ({"m": 1001}, "from 1 to 1000"),
        ({"correlation": 2}, "from -1 to 1"),
        ({"correlation": float("nan")}, "give a number"),
        ({"family": "printed", "correlation": 0.5}, "not defined"),
        ({"capacity": 0}, "above 0"),
        ({"family": "qkp", "density": 25}, "from 0 to 1"),
        ({"family": "bounded", "upper": 1.5}, "whole number from 1, or inf"),
        ({"family": "qubo", "densty": 1}, "Did you mean 'density'"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**arguments)


def test_qkp_follows_its_recipe():
    problem = generate("qkp", 200, density=0.25)
    profits = (problem.Q + np.diag(problem.c))[np.triu_indices(200)]
    assert np.mean(profits > 0) == pytest.approx(0.25, abs=0.02)
    assert (profits[profits > 0].min(), profits.max()) == (1, 100)
    assert (problem.A_ub.min(), problem.A_ub.max()) == (1, 50)
    assert 50 <= problem.b_ub.item() <= problem.A_ub.sum()
    assert problem.maximize and (problem.upper == 1).all()


def test_qubo_follows_its_recipe():
    problem = generate("qubo", 200)
    assert np.mean(problem.Q != 0) == pytest.approx(0.1, abs=0.01)
    assert (problem.Q.min(), problem.Q.max(), len(problem.b_ub)) == (-100, 100, 0)


def test_mknap_follows_its_recipe():
    problem = generate("mknap", 250, 5, tightness=0.25)
    assert problem.b_ub.tolist() == np.ceil(problem.A_ub.sum(axis=1) / 4).tolist()
    bonus = problem.c - problem.A_ub.mean(axis=0)
    assert -1 < bonus.min() < 20 and 480 < bonus.max() < 501 and not problem.Q.any()


def test_bounded_runs_from_binary_to_unbounded():
    assert (generate("bounded").upper == 1).all()
    assert np.isinf(generate("bounded", upper=np.inf).upper).all()
    assert generate("bounded", 20, density=0).is_separable


def test_an_own_family_gets_a_generator_of_its_own_for_each_instance():
    def shelves(rng, n, spread=5):
        return Problem(None, rng.integers(-1000 * spread, 0, n), upper=1)

    assert generate(shelves, 6) == generate(shelves, 6, spread=5.0)
    assert len({generate(shelves, 6, seed=s, replicate=r) for s in (0, 1) for r in (0, 1)}) == 4
