"""The verifier's bound from products holds for any multipliers, and is what the rule sees."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqp_core.forms import region as regions
from iqp_core.relaxations.rlt.witness import Cycle, parabolas, rounded
from iqp_core.rules.narrowing.proof import _witness
from iqp_core.rules.state import State
from iqp_core.verifier import rlt
from iqp_core.verifier.arithmetic import Ranges, Rejected, integers
from iqp_core.verifier.model import ExactModel
from iqp_core.verifier.packed_integers import Packing
from tests.support.brute_force import feasible_points
from tests.support.strategies import problems


@given(problems(signed_rows=True) | problems(fractional=True), st.integers(0, 99))
def test_any_multipliers_give_a_bound(problem, seed):
    problem, rng = problem.as_minimization(), np.random.default_rng(seed)
    if not len(points := feasible_points(problem)):
        return
    model, total = State(problem, np.inf).model, int(rng.choice(points).sum())
    box = regions.Box(model.lower, model.upper, total - seed % 2, total)
    region = regions.region_of(model, len(problem.b_eq), box)
    m, f = region.A.shape
    binary = [-1, *np.flatnonzero(region.u == 1)]
    cycle = Cycle(0.75, rng.choice(binary, 4).tolist(), [0, 1, 3][: 1 + seed % 2 * 2])
    witness = rounded(region, rng.normal(size=m), rng.normal(size=(m, f)), 6)
    witness = witness._replace(
        splits=rng.integers(0, 4, f * (f - 1) // 2), parts=3, cycles=(cycle,)
    )

    ends = Ranges(*(side.astype(int).tolist() for side in region.box[:2]))
    sums = (rlt.Sum(set(range(problem.n)), box.fewest, box.most),)
    exact = rlt.parabolas(ExactModel(problem), _witness(witness, np.arange(problem.n)), ends, sums)
    rough = parabolas(region, witness, 0.0, np.zeros(len(model.b) + 4))
    for x in points[(box.fewest <= points.sum(axis=1)) & (points.sum(axis=1) <= total)]:
        z = (x - model.lower)[region.free].astype(int).tolist()
        terms = zip(z, exact.slopes, exact.squares, strict=True)
        bound = exact.constant + sum(t * (slope + square * t) for t, slope, square in terms)
        assert bound <= (problem.exact_objective(x) - problem.exact_objective(0 * x)) * exact.scale
        seen = rough.constant + (rough.slope + rough.square * z) @ z
        size = np.abs(region.A).max(initial=1) + np.abs(region.H).max(initial=0)
        assert seen <= bound / exact.scale + 1e-9 * (size + abs(seen))


@given(st.lists(st.integers(-(2**22), 2**22), min_size=2), st.sampled_from([3, 4, 8, 11]))
def test_lanes_hold_their_entries(values, width):
    packing = Packing(width)
    rest = packing.drop(-packing.join(map(packing.encode, values)), 1)
    assert packing.entries(rest, len(values) - 1) == [-value for value in values[1:]]
    assert packing.has_negative(rest, len(values) - 1) == (max(values[1:]) > 0)


def test_a_packed_list_cannot_be_longer_than_its_use():
    from iqp_core.rules.narrowing.proof import _packed

    assert integers(_packed(np.arange(-300, 300)), 600) == list(range(-300, 300))
    with pytest.raises(Rejected):
        integers(_packed(np.zeros(10**6, dtype=int)), 600)
