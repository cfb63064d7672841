import pytest
from scipy import stats

from pipeline.statistics import effects
from tests.support.datasets import made_up, unfinished, with_rates


def test_two_cells_give_a_little_more_than_welchs_interval():
    dataset = made_up(m=[2, 5], rules=["none", "strong"])
    first, second = (dataset.dominated_rate.sel(m=m, rules="strong").values.ravel() for m in (2, 5))
    (row,) = effects(dataset).itertuples()
    expected = stats.ttest_ind(second, first, equal_var=False).confidence_interval()
    assert row.effect_mean == pytest.approx(second.mean() - first.mean())
    assert 1 < (row.effect_high - row.effect_low) / (expected.high - expected.low) < 1.06
    assert (row.cells, row.instances) == (2, 30)


def test_an_incomplete_grid_does_not_confound_the_effect():
    dataset = made_up(n=[50, 100], m=[2, 5, 10], rules=["strong"])
    rates = dataset.dominated_rate * 0.01 + 0.5 * (dataset.n == 100) + 0.02 * dataset.m
    dataset = with_rates(dataset, rates)
    dataset = unfinished(dataset, "not_requested", (dataset.n == 50) & (dataset.m == 10))
    table = effects(dataset).set_index(["axis", "from", "to"]).effect_mean
    expected = {("n", 50, 100): 0.5, ("m", 2, 5): 0.06, ("m", 5, 10): 0.1, ("m", 2, 10): 0.16}
    assert table.to_dict() == pytest.approx(expected, abs=0.002)


def test_families_stay_apart_unless_pooled():
    dataset = made_up(family=["separable", "general"], correlation=[0.0, 1.0], rules=["strong"])
    assert effects(dataset).family.tolist() == ["separable", "general"]
    assert effects(dataset, pool="family").effect_mean.item() == pytest.approx(
        effects(dataset).effect_mean.mean()
    )


def test_constant_rates_still_get_an_interval_with_width():
    dataset = made_up(m=[2, 5], rules=["strong"])
    (row,) = effects(with_rates(dataset, dataset.dominated_rate * 0)).itertuples()
    assert row.effect_low < row.effect_mean == 0 < row.effect_high
    assert row.method == "distribution-free"


@pytest.mark.parametrize("axes", [{}, {"model": ["a", "b"]}, {"m": [2, 5], "rules": ["none"]}])
def test_without_a_numeric_axis_or_a_rule_set_there_are_no_effects(axes):
    assert effects(made_up(**axes)).empty


def test_effects_need_only_the_rates():
    dataset = made_up(m=[2, 5])
    assert effects(dataset[["dominated_rate"]]).equals(effects(dataset))
