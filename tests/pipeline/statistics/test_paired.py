import numpy as np
import pytest
from scipy import stats

from iqp_core import InputError
from pipeline.statistics import gains, speedups
from tests.support.datasets import made_up, unfinished, with_rates


def timed(baseline, reduced, reduce_seconds=0.0):
    dataset = made_up(replicates=len(baseline), rules=["none", "strong"])
    dataset["solve_seconds"].values.reshape(-1, 2)[:] = np.transpose([baseline, reduced])
    dataset["reduce_seconds"].loc[{"rules": "strong"}] = reduce_seconds
    return dataset


def test_the_gain_is_a_paired_t_interval_over_the_rule_set_before():
    dataset = made_up()
    strong, paper = (
        dataset.dominated_rate.sel(rules=r).values.ravel() for r in ("strong", "paper")
    )
    row = gains(dataset).iloc[-1]
    assert (row.rules, row.baseline, row.pairs, row.better, row.worse) == (
        "strong",
        "paper",
        15,
        15,
        0,
    )
    expected = stats.ttest_rel(strong, paper).confidence_interval()
    assert (row.gain_low, row.gain_high) == pytest.approx(expected)


def test_an_instance_missing_on_either_side_is_no_pair():
    dataset = made_up()
    dataset = unfinished(dataset, "failed", (dataset.rules == "paper") & (dataset.replicate < 4))
    assert gains(dataset).pairs.tolist() == [11, 11]
    assert gains(dataset, "none").pairs.tolist() == [11, 15]
    assert speedups(dataset).pairs.tolist() == [11, 15]


def test_a_stronger_rule_set_that_never_gained_is_not_suspected_of_losing():
    dataset = made_up(rules=["paper", "strong"])
    row = gains(with_rates(dataset, dataset.dominated_rate * 0)).iloc[0]
    assert row.gain_low == 0 < row.gain_high


def test_a_loss_is_negative():
    row = gains(made_up(), "strong").iloc[-1]
    assert row.gain_low < row.gain_mean < row.gain_high < 0


def test_the_speedup_is_a_geometric_mean_that_charges_for_reducing():
    row = speedups(timed([2, 8, 4], [0.5, 0.5, 0.5], reduce_seconds=0.5)).iloc[0]
    logs = np.log([2, 8, 4])
    assert (row.speedup_mean, row.reading) == (pytest.approx(4), "measured")
    expected = np.exp(stats.t.interval(0.95, 2, logs.mean(), stats.sem(logs)))
    assert (row.speedup_low, row.speedup_high) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("baseline", "reduced", "reading", "counts"),
    [
        ([0], [], "at least", (3, 1, 0, 0)),
        ([], [0], "at most", (3, 0, 1, 0)),
        ([0], [1], "capped", (3, 1, 1, 0)),
        ([0], [0], "measured", (2, 0, 0, 1)),
        ([0, 1, 2], [0, 1, 2], "unknown", (0, 0, 0, 3)),
    ],
)
def test_time_outs_are_counted_and_say_which_way_they_err(baseline, reduced, reading, counts):
    dataset = timed([5, 2, 3], [1, 1, 1])
    dataset["status"].loc[{"rules": "none", "replicate": baseline}] = "time_limit"
    dataset["status"].loc[{"rules": "strong", "replicate": reduced}] = "time_limit"
    row = speedups(dataset).iloc[0]
    assert row.reading == reading
    assert (row.pairs, row.baseline_timeouts, row.rules_timeouts, row.both_timeouts) == counts


def test_a_solve_shared_with_the_baseline_is_not_a_second_timing():
    dataset = timed([1, 1, 4, 4], [1, 1, 1, 1])
    # The third is copied from some other rule set, so it was timed apart from the baseline.
    dataset["reused"].loc[{"rules": "strong", "replicate": [0, 1, 2]}] = 1
    row = speedups(dataset).iloc[0]
    assert (row.pairs, row.reused, row.timed_pairs) == (4, 2, 2)
    assert (row.speedup_mean, row.timed_speedup_mean) == pytest.approx((2, 4))


def test_one_pair_has_no_interval():
    row = speedups(timed([3], [1])).iloc[0]
    assert row.speedup_mean == pytest.approx(3) and np.isnan(row.speedup_low)


def test_a_missing_baseline_is_explained():
    with pytest.raises(InputError, match="no results for rules=none"):
        speedups(made_up(rules=["paper", "strong"]))


def test_gains_need_only_the_rates():
    dataset = made_up()
    assert gains(dataset[["dominated_rate"]]).equals(gains(dataset))
