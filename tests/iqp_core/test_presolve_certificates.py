"""A changed certificate of version 3 is rejected, unless what it then says is still true."""

import copy
import itertools
import json
import math
import random
from dataclasses import replace

import pytest

from iqp_core import Certificate, CertificateError, InputError, Problem, reduce, verify
from iqp_core.certificate import _problem_of
from iqp_core.presolve import engine
from iqp_core.reduction import presolve_cheaply
from iqp_core.verifier import presolve as verifier
from iqp_core.verifier.arithmetic import MALFORMED, Rejected
from tests.iqp_core.test_presolve import best
from tests.support.brute_force import feasible_points
from tests.support.presolve_models import KINDS, drawn


def places(value, path=()):
    if isinstance(value, list | dict):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))
    elif isinstance(value, int):
        yield path


def forged(problem, certificate, steps):
    """The certificate that a forger would write for these steps, and the problem that they give."""
    model = verifier.SparseModel(problem, _problem_of)
    for kind, records, *witness in steps:
        check = verifier._REMOVING[kind] if records else verifier._OTHERS[kind]
        check(model, *[records] * bool(records), *witness)
    kept = [j for j in range(problem.n) if not model.is_gone[j]]
    smaller = model.problem(kept, list(model.rows), is_whole=True)
    removed = tuple(j for j in range(problem.n) if model.is_gone[j])
    fields = {"steps": steps, "removed": removed, "reduced_fingerprint": smaller.fingerprint}
    return replace(certificate, **fields), smaller


@pytest.mark.parametrize("kind", KINDS)
def test_whatever_passes_the_checks_is_true(kind, monkeypatch):
    """Steps are altered, dropped and swapped, and also tried on a problem with other numbers."""
    monkeypatch.setattr(engine, "_FEWEST_FOR_CUTS", 4)
    rejected = accepted = 0
    for seed, trial in itertools.product(range(12), range(13)):
        if not trial:
            original, chance = drawn(kind, seed), random.Random(seed)
            certificate = presolve_cheaply(original, math.inf).certificate
        steps, problem = copy.deepcopy(certificate.steps), original
        steps = json.loads(json.dumps(steps[: chance.randint(1, len(steps) + 1)]))
        if trial % 3 == 0 and (found := list(places(steps))):
            *path, last = chance.choice(found)
            holder = steps
            for key in path:
                holder = holder[key]
            holder[last] += chance.choice([-1, 1, 2])
        elif trial % 3 == 1 and steps:
            moved = steps.pop(chance.randrange(len(steps)))
            steps[chance.randint(0, len(steps)) : 0] = [moved] * chance.randint(0, 1)
        else:
            c = original.c.copy()
            c[chance.randrange(len(c))] += chance.choice([-2, -1, 1, 2])
            problem = original._with(c=c, b_ub=original.b_ub + chance.choice([0, 0, 1, -1]))
        try:
            claim, smaller = forged(problem, certificate, steps)
        except (Rejected, *MALFORMED):
            rejected += 1
            continue
        accepted, points = accepted + 1, feasible_points(smaller)
        left, before = best(smaller, points), best(problem, feasible_points(problem))
        assert left == before or (not smaller.n and float(left) == float(before))
        for y in points[:: 1 + len(points) // 8]:
            x = claim.restore(y)
            assert problem.is_feasible(x) and problem.objective(x) == smaller.objective(y)
    assert rejected > 20 and accepted > 20


@pytest.fixture
def path():
    Q = [[0, 3, 0, 0], [0, 0, -2, 0], [0, 0, 0, 5], [0, 0, 0, 0]]
    problem = Problem(Q, [-1, -1, -2, -3], [[0, 0, 2, 3]], [4], upper=1)
    return problem, presolve_cheaply(problem, math.inf).certificate


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"reduced_fingerprint": "0" * 64}, "another reduced problem"),
        ({"removed": (0,)}, "other variables"),
        ({"steps": [["eliminate", [[0, 0, [1], [1], [0, 0]]]]]}, "Step 1 does not hold"),
        ({"steps": [["eliminate", [[3, 0, [2], [1], [1, 0]]]]]}, "in a row"),
        ({"steps": [["invent", []]]}, "malformed"),
    ],
)
def test_a_false_claim_is_named(path, change, complaint):
    problem, certificate = path
    with pytest.raises(CertificateError, match=complaint):
        verify(problem, replace(certificate, **change))


def test_a_false_proof_for_a_part_is_rejected():
    problem = Problem([[1, -3], [-3, 2]], [-1, -1], [[2, 3]], [12])
    certificate = reduce(problem, "presolve").certificate
    (part,) = (step for step in certificate.steps if step[0] == "part")
    part[3]["steps"] = []
    with pytest.raises(CertificateError, match="bounds listed"):
        verify(problem, certificate)


@pytest.mark.parametrize("record", [[0, 0, [9], [1], []], [0, 0.5, [], [], []], [0], 7])
def test_damaged_records_are_refused_on_reading(path, record):
    data = json.loads(path[1].to_json())
    data |= {"removed": [0], "steps": [["fix", [record]]]}
    with pytest.raises(InputError, match="'steps' is missing or damaged"):
        Certificate.from_json(json.dumps(data))


LONG = 2**53 - 1


@pytest.mark.parametrize(
    ("problem", "steps"),
    [
        (Problem(None, [-5], upper=1), [["merge", [[0, 0, [0], [1], []]], [0], []]]),
        (Problem(None, [-1]), [["eliminate", [[0, 0, [], [], [1]]]]]),
        (
            Problem(None, [-1, 0], [[LONG, 0.1]], [LONG], upper=[1, 0]),
            [["scale", [], [0]], ["forced", [], [[0, 1.0, 0]]]],
        ),
    ],
    ids=["merged with itself", "unbounded", "rounded by a float"],
)
def test_false_steps_are_rejected(problem, steps):
    with pytest.raises(Rejected):
        forged(problem, reduce(problem, "presolve").certificate, steps)
