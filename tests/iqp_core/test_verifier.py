import copy
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from iqp_core import Certificate, CertificateError, Problem, generate, reduce, verifier, verify
from iqp_core.verifier.bound import lower_bound
from iqp_core.verifier.replay import Replay
from tests.support.brute_force import optimum

KNAPSACK = Problem(None, [-2, -7], [[1, 3]], [20])


def claims(problem, steps):
    """The removals and bounds that the steps would give."""
    bounds = {}
    for step in steps:
        for case in step["cases"]:
            if "at_least" in case:
                k = step["variable"]
                bounds[k] = min(bounds.get(k, problem.upper[k]), case["at_least"] - 1)
    removed = tuple(j for j in sorted(bounds) if bounds[j] == 0 == problem.lower[j])
    return removed, [[j, bounds[j]] for j in sorted(bounds) if j not in removed]


def forged(problem, *cases, incumbent=None):
    steps = [{"rule": "exchange", "variable": k, "cases": [case]} for k, case in cases]
    removed, upper = claims(problem, steps)
    return Certificate(
        problem.fingerprint, "strong", 1, problem.names, removed, upper, incumbent, steps
    )


def swap(at_least, change, **more):
    return {"at_least": at_least, "moves": [{"change": change, "weight": 1} | more]}


def test_it_imports_only_the_standard_library(tmp_path):
    folder = Path(verifier.__file__).parent
    program = "import verifier; print(verifier.check.__name__)"
    # Without site-packages, and without the package around it.
    command = [sys.executable, "-S", "-c", program]
    shutil.copytree(folder, tmp_path / "verifier")
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "check\n"


def test_a_proof_written_by_hand_holds():
    verify(KNAPSACK, forged(KNAPSACK, (0, swap(3, [[0, -3], [1, 1]]))))


@pytest.mark.parametrize(
    ("case", "complaint"),
    [
        (swap(2, [[0, -3], [1, 1]]), "may not be there"),
        (swap(2, [[0, -2], [1, 1]]), "break a row"),
        (swap(4, [[0, -4], [1, 1]]), "may be worse"),
        (swap(3, [[0, -3], [1, 1]], weight=0), "no move has a weight"),
        (swap(4, [[0, -4], [1, 1]], weight=-1), "not a multiplier"),
        (swap(3, [[0, -3], [1, 1]], per_unit=True), "not per unit"),
        (swap(3, [[0, -3], [-1, 1]]), "out of range"),
        (swap(3, [[0, -2.5], [1, 1]]), "out of range"),
        (swap(1, []), "circle"),
        ({"at_least": 20}, "no witness"),
        ({"at_least": 3, "moves": [{}]}, "malformed"),
        (swap(1, [[1, 1]]) | {"within": [{"spare": 0, "rows": [[0, 1]]}]}, "break a row"),
    ],
)
def test_a_forged_step_is_named(case, complaint):
    with pytest.raises(CertificateError, match=rf"Step 2 \(on x1\).*{complaint}"):
        verify(KNAPSACK, forged(KNAPSACK, (1, {"at_least": 7}), (0, case)))


def test_twins_cannot_remove_each_other():
    twins = Problem(None, [-1, -1], [[1, 1]], [3])
    steps = (0, swap(1, [[0, -1], [1, 1]])), (1, swap(1, [[1, -1], [0, 1]]))
    with pytest.raises(CertificateError, match=r"Step 2.*upper bound"):
        verify(twins, forged(twins, *steps))


def test_strict_gains_cannot_bound_an_unbounded_problem():
    problem = Problem(None, [-1, -2])
    steps = (0, swap(1, [[0, -1], [1, 1]])), (1, swap(1, [[1, -1], [0, 3]]))
    with pytest.raises(CertificateError, match="Step 2"):
        verify(problem, forged(problem, *steps))


def test_a_miss_in_the_last_digit_is_seen():
    problem = Problem(None, [-1 - 2**-52, -1], [[1, 1]], [3])
    with pytest.raises(CertificateError, match="may be worse"):
        verify(problem, forged(problem, (0, swap(1, [[0, -1], [1, 1]]))))


def test_an_incumbent_must_be_feasible():
    with pytest.raises(CertificateError, match="incumbent does not hold"):
        verify(KNAPSACK, forged(KNAPSACK, incumbent=[0, 7]))


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"removed": (1,)}, "do not remove"),
        ({"upper": [[0, 1]]}, "upper bounds"),
        ({"steps": []}, "upper bounds"),
        ({"names": ("x2", "x1")}, "different order"),
        ({"fingerprint": generate().fingerprint}, "different problem"),
    ],
)
def test_the_claims_are_tied_to_the_steps(changes, complaint):
    with pytest.raises(CertificateError, match=complaint):
        verify(KNAPSACK, replace(reduce(KNAPSACK).certificate, **changes))


def numbers_in(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        if isinstance(node[key], dict | list):
            yield from numbers_in(node[key])
        elif not isinstance(node[key], str):
            yield node, key


def test_whatever_survives_tampering_is_still_true():
    rng, verdicts = random.Random(0), []
    for replicate in range(25):
        problem = generate("general", 5, 3, capacity=2, replicate=replicate)
        certificate = reduce(problem, "probing").certificate
        if replicate % 2:
            # The steps are now about other data, which the fingerprint no longer gives away.
            noise = np.random.default_rng(replicate).integers(-30, 31, (5, 5))
            problem = Problem(problem.Q + noise, problem.c, problem.A_ub, problem.b_ub)
        best = optimum(problem)
        for _ in range(20):
            steps = copy.deepcopy(certificate.steps[: rng.randint(1, len(certificate.steps))])
            node, key = rng.choice(list(numbers_in(steps[-1])))
            node[key] = rng.choice([node[key] - 1, node[key] + 1, 0, 1, 4 * node[key]])
            if not 0 <= steps[-1]["variable"] < problem.n:
                continue
            removed, upper = claims(problem, steps)
            changes = {"fingerprint": problem.fingerprint, "removed": removed, "upper": upper}
            try:
                verify(problem, replace(certificate, steps=steps, **changes))
            except CertificateError:
                verdicts.append(False)
                continue
            verdicts.append(True)
            bounds = [0 if j in removed else dict(upper).get(j, np.inf) for j in range(problem.n)]
            assert optimum(problem.restricted(range(problem.n), bounds)) == best
    assert 0.1 < np.mean(verdicts) < 0.7


def test_the_probing_bound_is_below_every_point():
    rng = np.random.default_rng(0)
    for _ in range(100):
        A, lower = rng.integers(-1, 4, (2, 3)), rng.integers(-1, 2, 3)
        Q, c = rng.integers(-4, 5, (3, 3)), rng.integers(-4, 5, 3)
        problem = Problem(Q, c, A, A @ lower + 4, lower=lower, upper=lower + rng.integers(0, 4, 3))
        replay = Replay(problem)
        factors = [[j, int(rng.integers(1, 4)), rng.integers(0, 3, 2).tolist()] for j in range(3)]
        witness = {"exponents": [-1, 0], "rows": rng.integers(0, 3, 2).tolist(), "factors": factors}
        assert lower_bound(replay.model, witness, replay.box) <= optimum(problem)
