import itertools
import pickle
import unittest

import dimod
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given, settings
from hypothesis import strategies as st

from iqp_core import InputError, InputWarning, convert, reduce, solve, verify
from iqp_core.bridges.dimod import ExactSampler, PresolveComposite

LABELS = [("a", 1), 3, "3", 0, frozenset({2}), "<b>", (("x",),)]
biases = st.sampled_from([0, 1, -1, 2, -3, 0.1, -0.7])


@st.composite
def bqms(draw):
    bqm = dimod.BQM(draw(st.sampled_from(["SPIN", "BINARY"])))
    labels = draw(st.permutations(LABELS))[: draw(st.integers(1, 6))]
    bqm.add_linear_from((label, draw(biases)) for label in labels)
    bqm.add_quadratic_from((u, v, draw(biases)) for u, v in itertools.combinations(labels, 2))
    bqm.offset = draw(biases)
    return bqm


@st.composite
def cqms(draw):
    variables = [
        dimod.Spin(("s", 0)),
        dimod.Binary(7),
        dimod.Integer("i", lower_bound=-1, upper_bound=2),
        dimod.Spin("t"),
    ]

    def linear():
        return sum(draw(st.integers(-2, 2)) * v for v in draw(st.permutations(variables)))

    cqm = dimod.CQM()
    cqm.set_objective((linear() + 0.5) * linear() + draw(biases) * linear() + draw(biases))
    for sense in draw(st.lists(st.sampled_from(["<=", ">=", "=="]), max_size=2)):
        cqm.add_constraint(linear() + 1, sense, draw(st.integers(-2, 2)))
    return cqm


def sparse_graph(n, degree, weights, vartype="SPIN"):
    rng, bqm = np.random.default_rng(0), dimod.BQM(vartype)
    for u, v in rng.integers(n, size=(int(n * degree / 2), 2)).tolist():
        if u != v:
            bqm.set_quadratic(("node", u), ("node", v), weights(rng))
    return bqm


class Recording(SimulatedAnnealingSampler):
    def sample(self, bqm, **parameters):
        self.seen, self.found = bqm, super().sample(bqm, num_sweeps=20, seed=1, **parameters)
        return self.found


def composite():
    return PresolveComposite(dimod.ExactSolver())


@dimod.testing.load_sampler_bqm_tests(ExactSampler)
@dimod.testing.load_sampler_bqm_tests(composite)
class TestDimodsOwnChecks(unittest.TestCase):
    def test_interfaces(self):
        dimod.testing.assert_sampler_api(ExactSampler())
        dimod.testing.assert_sampler_api(PresolveComposite(ExactSampler()))
        dimod.testing.assert_composite_api(PresolveComposite(ExactSampler()))


@settings(max_examples=60)
@given(bqms())
def test_a_bqm_has_the_same_energies_and_optimum(bqm):
    problem, everything = convert(bqm), dimod.ExactSolver().sample(bqm)
    for sample, energy in everything.data(["sample", "energy"]):
        assert problem.objective(sample) == pytest.approx(energy)
    least = pytest.approx(everything.first.energy)
    assert bqm.energy(solve(problem).values) == least
    for sampler in (ExactSampler(), PresolveComposite(dimod.ExactSolver())):
        assert sampler.sample(bqm).first.energy == least


@settings(max_examples=60)
@given(cqms())
def test_a_cqm_has_the_same_points_and_optimum(cqm):
    problem, everything = convert(cqm), dimod.ExactCQMSolver().sample_cqm(cqm)
    for sample, energy, is_feasible in everything.data(["sample", "energy", "is_feasible"]):
        assert problem.objective(sample) == pytest.approx(energy)
        assert problem.is_feasible(sample) == is_feasible
    feasible, found = everything.filter(lambda row: row.is_feasible), ExactSampler().sample_cqm(cqm)
    assert found.info["status"] == ("optimal" if len(feasible) else "infeasible")
    assert found.record.energy.tolist() == pytest.approx(sorted(feasible.record.energy)[:1])
    assert found.record.is_feasible.all()


def test_labels_survive_reducing_and_pickling():
    bqm = sparse_graph(3300, 5, lambda rng: rng.choice([-1, 1]))
    problem = pickle.loads(pickle.dumps(convert(bqm)))
    reduction = reduce(problem, "presolve")
    verify(problem, reduction.certificate)
    assert 0 < reduction.problem.n < problem.n and set(reduction.problem.labels) < bqm.variables
    rough = solve(reduction.problem, "none", time_limit=0, start={})
    values = reduction.restore(rough.values)
    assert bqm.energy(values) == rough.objective == problem.objective(reduction.restore(rough.x))
    assert solve(problem, "none", start=values, time_limit=0).objective <= rough.objective


def test_a_label_need_not_reach_a_solvers_process():
    class Site:
        pass

    values = solve(convert(dimod.BQM.from_ising({(site := Site()): 1}, {})), "none", "scip").values
    assert values == {site: -1}


@pytest.mark.parametrize(
    "values, message",
    [({"a": 1}, "no value for 'b'"), ({"a": 1, "b": 0}, "'b' is a spin"), ({"c": 1}, "for 'c'")],
)
def test_a_wrong_point_is_named(values, message):
    with pytest.raises(InputError, match=message):
        reduce(convert(dimod.BQM.from_ising({"a": 1, "b": 2}, {})), "none").restore(values)


def test_a_large_model_stays_sparse():
    n, ones = 30_000, np.ones(29_999)
    chain = dimod.BQM.from_numpy_vectors(np.zeros(n), (range(n - 1), range(1, n), ones), 0, "SPIN")
    for model in (chain, dimod.CQM.from_bqm(chain)):
        assert convert(model).Q_sparse.nnz == 2 * (n - 1)
    assert ExactSampler().sample(chain).first.energy == 1 - n


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("weights", [lambda rng: rng.choice([-0.3, 1]), lambda rng: rng.normal()])
def test_the_child_sees_only_the_rest_at_the_same_energies(vartype, weights):
    bqm, child = sparse_graph(1500, 6, weights, vartype), Recording()
    bqm.add_linear_from(
        (v, -sum(bqm.adj[v].values()) / 2) for v in bqm.variables if vartype == "BINARY"
    )
    bqm.offset, start = 2.5, dimod.RandomSampler().sample(bqm, num_reads=9, seed=0)
    samples = PresolveComposite(child, bounding_seconds=0.1).sample(bqm, initial_states=start)
    facts = samples.info["presolve"]
    assert 0 < child.seen.num_variables == bqm.num_variables - facts["removed"] < 1400
    assert child.seen.vartype is samples.vartype is bqm.vartype and "beta_range" in samples.info
    assert samples.record.energy == pytest.approx(bqm.energies(samples))
    assert samples.record.energy == pytest.approx(child.found.record.energy, abs=1e-6)
    assert facts["rounding"] < 1e-6 and len(samples) == 9


def test_nothing_left_needs_no_child():
    bqm = sparse_graph(30, 1, lambda rng: 1)
    samples = PresolveComposite(dimod.NullSampler()).sample(bqm, num_reads=4)
    assert samples.record.energy.tolist() == [solve(convert(bqm)).objective] * 4


def test_a_continuous_variable_gets_its_value_back():
    count, spare, cqm = dimod.Integer("count"), dimod.Real("spare"), dimod.CQM()
    cqm.set_objective(-count)
    cqm.add_constraint(2 * count + spare == 7.5)
    assert ExactSampler().sample_cqm(cqm).first.sample == {"count": 3, "spare": 1.5}
    with pytest.warns(InputWarning, match="'spare'"):
        assert convert(cqm).upper.tolist() == [np.inf]


def test_what_is_refused_is_named():
    x, y = dimod.Binaries("xy")
    for constraint, keywords, message in [
        (x * y <= 0, {}, r"quadratic constraints \('mine'\)"),
        (x + y <= 1, {"weight": 2}, r"soft constraint \('mine'\)"),
        (x + dimod.Real("r") <= 1, {}, r"continuous \('r'\)"),
    ]:
        cqm = dimod.CQM()
        cqm.add_constraint(constraint, label="mine", **keywords)
        with pytest.raises(InputError, match=message):
            convert(cqm)
    for other in (dimod.DQM(), {"a": 1}):
        with pytest.raises(InputError, match=f"not {type(other).__name__}"):
            convert(other)
