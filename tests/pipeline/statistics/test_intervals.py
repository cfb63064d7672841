import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from iqp_core import InputError
from pipeline.statistics import mean_interval
from pipeline.statistics.intervals import METHODS, row_intervals

SPREAD = np.random.default_rng(1).normal(0.6, 0.08, 15)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
@pytest.mark.parametrize("method", ["auto", "t"])
def test_a_well_spread_sample_gets_students_interval(method, level):
    interval = mean_interval(SPREAD, method, level)
    expected = stats.t.interval(level, 14, SPREAD.mean(), stats.sem(SPREAD))
    assert interval.method == "t"
    assert (interval.low, interval.high) == pytest.approx(expected)


@pytest.mark.parametrize(("ones", "count"), [(0, 1), (1, 2), (0, 15), (2, 15), (15, 15), (3, 5000)])
def test_on_zeros_and_ones_the_distribution_free_interval_is_clopper_pearson(ones, count):
    interval = mean_interval([1] * ones + [0] * (count - ones), "distribution-free")
    exact = stats.binomtest(ones, count).proportion_ci(method="exact")
    assert interval.low <= exact.low + 1e-6 and exact.high <= interval.high + 1e-6
    assert (interval.low, interval.high) == pytest.approx(exact, abs=0.002)


def test_the_distribution_free_interval_matches_its_definition():
    values = np.array([0] * 11 + [0.1, 0.1, 0.3, 0.75])
    weights = np.random.default_rng(0).dirichlet(np.ones(16), 200_000)
    low = np.quantile(weights @ [*values, 0], 0.025)
    high = np.quantile(weights @ [*values, 1], 0.975)
    assert mean_interval(values, "distribution-free")[1:3] == pytest.approx((low, high), abs=0.002)


def test_the_bootstrap_agrees_with_scipy_and_repeats():
    values = np.random.default_rng(2).beta(1, 8, 25)
    expected = stats.bootstrap((values,), np.mean, random_state=0).confidence_interval
    interval = mean_interval(values, "bootstrap")
    assert (interval.low, interval.high) == pytest.approx(expected, abs=0.004)
    assert interval == mean_interval(values, "bootstrap")


@pytest.mark.parametrize(
    "values", [[0] * 14 + [0.1], [0.5] * 12 + [0.4, 0.6, 0.7], [0] * 8 + [0.01] * 6 + [0.8]]
)
def test_ties_or_a_long_tail_are_not_trusted_to_t(values):
    assert mean_interval(values).method == "distribution-free"
    assert mean_interval(values, "t").method == "t"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("values", [[0.3], [0.1] * 15, [0.0] * 15, [1.0] * 15])
def test_without_spread_every_method_falls_back_and_says_so(method, values):
    interval = mean_interval(values, method)
    assert (interval.mean, interval.method) == (values[0], "distribution-free")
    assert interval.high - interval.low > 0.15


@settings(max_examples=120)
@given(
    st.lists(st.integers(0, 10).map(lambda k: k / 10) | st.floats(0, 1), min_size=1, max_size=20),
    st.sampled_from(METHODS),
    st.sampled_from([0.5, 0.95, 0.9999]),
)
def test_an_interval_has_width_holds_the_mean_and_stays_in_range(values, method, level):
    mean, low, high, _ = mean_interval(values, method, level)
    assert mean == pytest.approx(np.mean(values))
    assert 0 <= low <= mean <= high <= 1
    assert low < high


@pytest.mark.parametrize("method", METHODS)
def test_an_interval_does_not_depend_on_its_neighbours(method):
    rows = np.array([SPREAD, [0] * 14 + [0.2], [np.nan] * 15, [0.5] + [np.nan] * 14])
    together = row_intervals(rows, method)
    alone = np.array([mean_interval(row, method)[:3] for row in rows])
    np.testing.assert_allclose(np.array(together[:3]).T, alone)
    assert together.method[2] == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(([50, 60],), "percentages"), (([0.5], "wald"), "Choose from"), (([0.5], "t", 95), "0.95")],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        mean_interval(*arguments)
