import numpy as np
import pytest
import xarray as xr
from scipy import stats

from iqp_core import InputError
from pipeline.statistics import instance_table, removals, summarize
from pipeline.statistics.intervals import METHODS
from tests.support.datasets import made_up, unfinished, with_rates


def test_a_row_per_cell_and_rule_set_holds_the_cells_mean():
    dataset = made_up(n=[50, 100], m=[2, 5])
    table = summarize(dataset)
    expected = dataset.dominated_rate.mean("replicate").to_series()
    assert list(table.columns[:7]) == list(expected.index.names)
    assert table.dominated_rate_mean.tolist() == pytest.approx(expected.tolist())
    assert (table.replicates == 15).all()
    assert (table[table.n > 50].remaining_mean > 0).all()


def test_pending_and_failed_instances_are_counted_and_left_out():
    dataset = made_up(rules=["strong"])
    expected = float(dataset.dominated_rate.isel(replicate=slice(10)).mean())
    dataset = unfinished(dataset, "pending", dataset.replicate >= 10)
    dataset = unfinished(dataset, "failed", dataset.replicate >= 13)
    row = summarize(dataset).iloc[0]
    assert (row.replicates, row.pending, row.failed) == (10, 3, 2)
    assert row.dominated_rate_mean == pytest.approx(expected)
    assert row.proved_share == pytest.approx(10 / 12)


def test_cells_outside_a_paired_grid_have_no_row_but_pending_ones_do():
    dataset = made_up(n=[10, 100], m=[2, 5], rules=["strong"])
    dataset = unfinished(dataset, "not_requested", (dataset.n == 10) & (dataset.m == 5))
    dataset = unfinished(dataset, "pending", (dataset.n == 100) & (dataset.m == 5))
    table = summarize(dataset)
    assert table[["n", "m", "replicates"]].values.tolist() == [
        [10, 2, 15],
        [100, 2, 15],
        [100, 5, 0],
    ]
    assert table.iloc[-1][["dominated_rate_mean", "dominated_rate_high"]].isna().all()


def test_the_ceiling_comes_from_the_sparsest_proved_optimum_of_each_instance():
    dataset = made_up(replicates=2, rules=["none", "strong"])
    dataset = with_rates(dataset, xr.DataArray([0, 0.45], dims="rules"))
    dataset["support"].loc[{"rules": "none"}] = 10
    dataset["status"].loc[{"rules": "strong"}] = "time_limit"
    dataset["status"].loc[{"replicate": 1}] = "time_limit"
    row = summarize(dataset).iloc[1]
    assert (row.ceiling_instances, row.proved_share) == (1, 0)
    assert (row.ceiling_rate_mean, row.ceiling_share_mean) == pytest.approx((0.9, 0.5))


def test_pooled_cells_count_equally_and_only_their_own_spread_widens_the_interval():
    dataset = made_up(replicates=40, m=[2, 5], rules=["strong"])
    dataset = with_rates(dataset, dataset.dominated_rate - 0.4 * (dataset.m == 5))
    dataset = unfinished(dataset, "not_requested", (dataset.m == 5) & (dataset.replicate >= 10))
    first, second = (dataset.dominated_rate.sel(m=m).to_series().dropna() for m in (2, 5))
    welch = stats.ttest_ind(first / 2, -second / 2, equal_var=False).confidence_interval()
    row = summarize(dataset, pool="m").iloc[0]
    assert "m" not in row and row.replicates == 50
    assert (row.dominated_rate_low, row.dominated_rate_high) == pytest.approx(welch)


@pytest.mark.parametrize("method", METHODS)
def test_pooled_intervals_cover_with_unequal_counts(method):
    trials = 150
    dataset = made_up(replicates=30, n=range(100, 100 + trials), m=[2, 5], rules=["strong"])
    shape = dataset.dominated_rate.shape
    rates = dataset.dominated_rate.copy(data=np.random.default_rng(0).uniform(0, 0.4, shape))
    dataset = with_rates(dataset, rates + 0.5 * (dataset.m == 5))
    dataset = unfinished(dataset, "not_requested", (dataset.m == 5) & (dataset.replicate >= 12))
    table = summarize(dataset, pool="m", method=method)
    assert ((table.dominated_rate_low < 0.45) & (table.dominated_rate_high > 0.45)).mean() > 0.88


def test_an_axis_may_be_selected_by_a_single_value():
    dataset = made_up(n=[10, 100])
    single = dataset.sel(n=10, rules="strong", solver="auto")
    listed = dataset.sel(n=[10], rules=["strong"])
    assert summarize(single).equals(summarize(listed))
    assert instance_table(single).equals(instance_table(listed))


def test_a_mask_that_adds_an_axis_is_refused_with_a_way_out():
    dataset = made_up()
    with pytest.raises(InputError, match="instance_table"):
        summarize(dataset.where(dataset.status == "optimal"))


def test_pooling_over_something_else_is_refused():
    with pytest.raises(InputError, match="Choose from: family, n"):
        summarize(made_up(), pool="rules")


def test_a_models_rate_is_exact_and_pooling_treats_models_as_the_sample():
    dataset = made_up(model=[f"{i}.lp" for i in range(12)], rules=["strong"])
    assert set(summarize(dataset).method) == {"exact"}
    pooled, rates = summarize(dataset, pool="model").iloc[0], dataset.dominated_rate.values.ravel()
    assert pooled.dominated_rate_high == pytest.approx(
        stats.t.interval(0.95, 11, rates.mean(), stats.sem(rates))[1]
    )


def test_each_solver_has_its_own_columns_and_no_solver_has_none():
    dataset = made_up(solver=["native", "scip"])
    dataset["status"].loc[{"solver": "scip", "replicate": [0, 1, 2]}] = "time_limit"
    row = summarize(dataset).iloc[0]
    assert (row.proved_share_native, row.solves_time_limit_scip) == (1, 3)
    unsolved = unfinished(dataset, "not_requested", True, reduction=False)
    assert summarize(unsolved).filter(regex="proved|solve").empty


def test_the_rules_shares_sum_to_the_rate():
    dataset = made_up(n=[10, 100])
    shares = removals(dataset, pool="n")[dataset.rule.values].sum(axis=1)
    assert shares.tolist() == pytest.approx(
        summarize(dataset, pool="n").dominated_rate_mean.tolist()
    )


def test_the_instance_table_has_every_requested_result_once():
    dataset = made_up(replicates=3, n=[10, 100], solver=["native", "scip"])
    dataset = unfinished(dataset, "not_requested", (dataset.n == 10) & (dataset.replicate > 0))
    table = instance_table(dataset)
    assert len(table) == 4 * 3 * 2
    row = table.query("n == 100 and replicate == 2 and rules == 'strong' and solver == 'scip'")
    stored = dataset.sel(n=100, replicate=2, rules="strong", solver="scip")
    for name in ("dominated_rate", "solve_seconds", "status", "variable_count"):
        assert row[name].item() == stored[name].item()
