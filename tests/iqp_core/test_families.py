import numpy as np
import pytest

from iqp_core import FAMILIES, InputError, generate, solve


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


@pytest.mark.parametrize("family", FAMILIES)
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
        ({"correlation": float("nan")}, "from -1 to 1"),
        ({"family": "printed", "correlation": 0.5}, "not defined"),
        ({"capacity": 0}, "above 0"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**arguments)
