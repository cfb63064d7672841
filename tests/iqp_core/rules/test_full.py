"""`rules=full` against enumeration and against the native solver, with every proof replayed."""

import copy
import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from iqp_core import Certificate, CertificateError, Problem, generate, reduce, solve, verify
from iqp_core.heuristics import tabu
from iqp_core.rules.narrowing import cases, primal_search
from iqp_core.rules.state import State
from tests.iqp_core.test_verifier import numbers_in
from tests.support.brute_force import optimum
from tests.support.strategies import problems


def checked(problem, best=None):
    best = optimum(problem) if best is None else best
    reduction = reduce(problem, "full")
    certificate = Certificate.from_json(reduction.certificate.to_json())
    verify(problem, certificate)
    solution = solve(reduction.problem, "none")
    assert solution.objective == best
    if best is not None:
        x = certificate.restore(solution.x)
        assert x.tolist() == reduction.restore(solution.x).tolist()
        assert problem.is_feasible(x) and problem.objective(x) == best
    return reduction


def cut_problem(rng, n, density):
    weights = np.triu(rng.integers(-2, 3, (n, n)) * (rng.random((n, n)) < density), 1)
    return Problem(-2 * weights, weights.sum(0) + weights.sum(1), upper=1, maximize=True)


@pytest.fixture
def poor_incumbents(monkeypatch):
    """With the optimum at hand, a bound that is too high would often go unnoticed."""
    monkeypatch.setattr(
        primal_search, "tabu_search", lambda r, z, _, g: tabu.tabu_search(r, z, 3, g)
    )
    monkeypatch.setattr(primal_search, "best_packing", lambda *_: None)
    monkeypatch.setattr(cases.Prover, "seek_better", lambda *_: None)
    monkeypatch.setattr(cases, "_FEWEST_FOR_GROUPS", 5)
    monkeypatch.setattr(cases, "_FIRST_GROUP", 4)


@settings(max_examples=150)
@given(problems(signed_rows=True) | problems(fractional=True))
def test_small_problems(problem):
    checked(problem)


@settings(max_examples=150)
@given(problems(signed_rows=True) | problems(fractional=True))
def test_small_problems_from_a_poor_incumbent(poor_incumbents, problem):
    checked(problem)


MIDDLING = {
    "general": {"n": 14, "m": 6},
    "separable": {"n": 14, "m": 6, "equalities": 1},
    "bounded": {"n": 14, "m": 3, "upper": 2},
    "qkp": {"n": 24},
    "qubo": {"n": 18, "density": 0.5},
    "mknap": {"n": 24, "m": 3},
}


@pytest.mark.parametrize("family", MIDDLING)
@pytest.mark.parametrize("is_poor", [False, True])
def test_problems_on_which_every_search_takes_part(family, is_poor, request):
    if is_poor:
        request.getfixturevalue("poor_incumbents")
    removed = []
    for replicate in range(3):
        problem = generate(family, **MIDDLING[family], replicate=replicate)
        removed.append(len(checked(problem, solve(problem, "none").objective).removed) / problem.n)
    assert is_poor or np.mean(removed) > 0.15


def test_a_cut_is_fixed_although_its_mirror_image_is_as_good():
    for seed in range(5):
        reduction = checked(cut_problem(np.random.default_rng(seed), 11, 0.5))
        assert reduction.removed_by["mirror"] == 1 and not reduction.problem.n


def test_twins_do_not_remove_each_other_whatever_the_order():
    for order in ([0, 1, 2], [2, 1, 0], [1, 2, 0]):
        for upper in (1, 2, np.inf):
            c, a = np.array([-2, -2, -3])[order], np.array([2, 2, 3])[order]
            checked(Problem(None, c, [a], [7], upper=upper))


def test_two_ties_that_are_each_sound_cannot_be_mixed():
    """Of the optima (1, 0) and (0, 1), the exchange keeps the second, and narrowing the first."""
    problem = Problem(None, [-1, -1], [[1, 1]], [1])
    move = {"change": [[0, -1], [1, 1]], "weight": 1}
    exchange = {"variable": 0, "cases": [{"at_least": 1, "moves": [move]}]}
    bound = {"bound": {"variables": [0, 1], "rows": [[0, 0, 1]]}, "ranges": None}
    narrowing = {"incumbent": [1, 0], "facts": [bound], "ranges": [[1, 0, 0]]}
    blank = replace(reduce(problem, "full").certificate, lower=(), upper=[])
    verify(problem, replace(blank, steps=[exchange], removed=(0,), values=(0,)))
    verify(problem, replace(blank, steps=[narrowing], removed=(1,), values=(0,)))
    for steps in ([exchange, narrowing], [narrowing, exchange]):
        with pytest.raises(CertificateError, match="Step 2"):
            verify(problem, replace(blank, steps=steps, removed=(0, 1), values=(0, 0)))


def test_a_deadline_leaves_a_sound_result(monkeypatch):
    problem = generate("bounded", 14, 3, upper=2)
    for looks in (0, 3, 10, 30, 100):
        clock = itertools.count()
        monkeypatch.setattr(State, "is_late", lambda _, c=clock, k=looks: next(c) > k)
        checked(problem, solve(problem, "none").objective)


def test_the_verifier_follows_where_its_box_is_not_the_rules():
    checked(Problem(np.diag([0, 0, -1]), [0, -1, -2], [[-1, 1, 1]], [5], upper=[0, 5, 5]), -35)
    row = [0.333333333334, 1.000000000002, 1.000000000002]
    checked(Problem([[0, -3, 0], [-3, 0, -2], [0, -2, -6]], [-1, -9, -15], [row], [3]))


def test_values_other_than_0_are_explained_and_restored():
    reduction = reduce(Problem(None, [-3, 2, -1], [[1, 1, 1]], [5], upper=[2, 2, 9]), "full")
    assert reduction.fixed == {0: 2, 1: 0, 2: 3} and reduction.restore([]).tolist() == [2, 0, 3]
    assert "x1 is fixed at 2 by narrowing" in reduction.explanations()[0]


def test_it_repeats():
    problem = generate("qkp", 40)
    assert len({reduce(problem, "full").certificate.to_json() for _ in range(2)}) == 1


@pytest.mark.parametrize(
    "changes",
    [{"values": (1, 0, 3)}, {"values": ()}, {"version": 1}, {"steps": []}, {"lower": ([1, 1],)}],
)
def test_the_claims_are_tied_to_the_steps(changes):
    problem = Problem(None, [-3, 2, -1], [[1, 1, 1]], [5], upper=[2, 2, 9])
    with pytest.raises(CertificateError):
        verify(problem, replace(reduce(problem, "full").certificate, **changes))


def test_whatever_survives_tampering_is_still_true():
    """The data changes under a proof, or one number in the proof does."""
    rng, noise, verdicts = random.Random(0), np.random.default_rng(0), []
    drawn = [generate("qkp", 9, replicate=r) for r in range(5)]
    drawn += [generate("bounded", 6, 3, upper=3, replicate=r) for r in range(5)]
    for original in drawn + [cut_problem(noise, 8, 0.7) for _ in range(5)]:
        certificate = reduce(original, "full").certificate
        for attempt in range(30):
            size = int(np.abs(original.Q).max() * rng.random() ** 3) + 1
            problem = original._with(c=original.c + noise.integers(-size, size + 1, original.n))
            steps = copy.deepcopy(certificate.steps)
            if attempt % 2:
                node, key = rng.choice([place for place in numbers_in(steps) if place[0][place[1]]])
                node[key] = rng.choice([node[key] - 1, node[key] + 1, 0, -node[key], 4 * node[key]])
            try:
                verify(problem, replace(certificate, steps=steps, fingerprint=problem.fingerprint))
            except CertificateError:
                verdicts.append(False)
                continue
            verdicts.append(True)
            lower, upper = problem.lower.copy(), problem.upper.copy()
            fixed = list(zip(certificate.removed, certificate.values, strict=True))
            for ends, pairs in ((lower, certificate.lower), (upper, certificate.upper)):
                for j, value in (*pairs, *fixed):
                    ends[j] = value
            assert optimum(problem._with(lower=lower, upper=upper)) == optimum(problem)
    assert 0.05 < np.mean(verdicts) < 0.8
