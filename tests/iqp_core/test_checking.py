"""`check_rule` on the paper's unsound statements, as printed and as mended."""

import itertools
import json
from functools import partial

import numpy as np
import pytest
from hypothesis import given

from iqp_core import InputError, check_rule, read, solve
from iqp_core.__main__ import main
from iqp_core.checking.enumeration import best_point
from tests.support.brute_force import optimum
from tests.support.strategies import problems


def statement(holds):
    """The rule that removes the first k for which `holds`, on the paper's class of problems."""

    def rule(p, sound):
        A, b = np.vstack((p.A_ub, p.A_eq)), np.append(p.b_ub, p.b_eq)
        if (A <= 0).any() or np.isfinite(p.upper).any():
            return []
        u = (b[:, None] // A).min(axis=0)
        for k in range(p.n):
            rest = np.arange(p.n) != k
            R = p.c[k] + 2 * np.minimum(p.Q[k, rest], 0) @ u[rest]
            S = p.c + 2 * np.maximum(p.Q[:, rest], 0) @ u[rest]
            if any(holds(p, k, s, R, S[s], u, sound) for s in np.flatnonzero(rest)):
                return [k]
        return []

    return rule


def fits(p, k, s):
    return min(p.A_ub[:, k] // p.A_ub[:, s])


def theorem_3_1(p, k, s, R, S, u, sound):
    equal = (p.A_eq[:, s] == p.A_eq[:, k] if sound else p.A_eq[:, s] <= p.A_eq[:, k]).all()
    return equal and fits(p, k, s) >= 1 and p.Q[s, s] <= p.Q[k, k] and not p.Q[k, s] and S <= R


def theorem_3_2(p, k, s, R, S, u, sound):
    counts = range(int(fits(p, k, s) if sound else u[s]) + 1)
    return not len(p.b_eq) and any(p.Q[s, s] * t * t <= p.Q[k, k] and t * S <= R for t in counts)


def theorem_4_2(p, k, s, R, S, u, sound):
    if not sound:
        R, S = (R + p.c[k]) / 2, (S + p.c[s]) / 2
    counts = range(int(fits(p, k, s)) + 1)
    return not len(p.b_eq) and any(p.Q[s, s] * t * t <= p.Q[k, k] and t * S <= R for t in counts)


def corollary_4_3(p, k, s, R, S, u, sound):
    gain = R - fits(p, k, s) * S
    return not len(p.b_eq) and p.Q[k, k] >= 0 >= p.Q[s, s] and (gain >= 0 if sound else gain <= 0)


def corollary_5_2(p, k, s, R, S, u, sound):
    count = fits(p, k, s) if sound else min(p.A_ub[:, k] / p.A_ub[:, s])
    applies = p.is_separable and not len(p.b_eq) and p.Q[k, k] >= 0 >= p.Q[s, s]
    return applies and count * p.c[s] <= p.c[k]


STATEMENTS = [theorem_3_1, theorem_3_2, theorem_4_2, corollary_4_3, corollary_5_2]


@pytest.mark.parametrize("holds", STATEMENTS)
def test_a_printed_statement_is_refuted_by_a_small_true_counterexample(holds):
    result = check_rule(partial(statement(holds), sound=False))
    found = result.counterexample
    assert not result and found.problem.n <= 3
    kept = [j for j in range(found.problem.n) if j not in found.fixed]
    assert optimum(found.problem) == found.optimum
    assert optimum(found.problem.restricted(kept)) == found.reduced_optimum != found.optimum


@pytest.mark.parametrize("holds", STATEMENTS)
def test_its_sound_form_passes(holds):
    result = check_rule(partial(statement(holds), sound=True), problems=1000)
    assert result and result.fired > 33


@given(problems())
def test_the_enumeration_agrees_with_the_oracle(problem):
    x = best_point(problem)
    assert (None if x is None else problem.objective(x)) == optimum(problem)


def test_ties_are_common_enough_to_catch_a_rule_that_drops_both_twins():
    def twins(p):
        A = np.vstack((p.A_ub, p.A_eq, p.Q, p.c))
        pairs = itertools.permutations(range(p.n), 2)
        return [j for j, k in pairs if (A[:, j] == A[:, k]).all()]

    assert check_rule(twins, problems=400).counterexample.problem.n <= 3


def test_a_rule_that_never_fires_is_not_tested():
    result = check_rule(lambda problem: [], problems=20)
    assert not result and result.counterexample is None and "NOT TESTED" in str(result)


def test_an_error_is_shrunk_and_placed():
    result = check_rule(lambda problem: [1 // 0], problems=20)
    assert result.counterexample.problem.n == 1 and f"{__file__}, line" in str(result)


def test_a_family_with_a_parameter_that_it_lacks():
    with pytest.raises(InputError, match="does not take spread"):
        check_rule("paper", "qkp", spread=2)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "checked_lab.py").write_text("def first(problem):\n    return [0]\n")
    assert main(["check", "checked_lab.first", "--save", "bad.lp", "--json"]) == 1
    told = json.loads(capsys.readouterr().out)
    assert told["optimum"] == solve(read("bad.lp")).objective != told["reduced_optimum"]
    assert main(["check", "strong", "--family", "general", "n=4,5", "--problems", "10"]) == 0
    assert main(["check", "checked_lab.frist"]) == 2
    assert "Did you mean 'first'" in capsys.readouterr().err
