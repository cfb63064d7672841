import json

import numpy as np
import pytest

from pipeline.statistics import mean_interval, replicates_needed
from pipeline.statistics.precision import precision_savings
from tests.support.datasets import made_up, unfinished, with_rates

RANDOM = np.random.default_rng(0)
TIGHT, WIDE = RANDOM.normal(0.5, 0.01, 1000), RANDOM.normal(0.5, 0.12, 1000)


def settled(rates, precision=0.02, start=15, limit=1000):
    count = start
    while (wanted := replicates_needed(rates[:count], precision, limit)) > count:
        count = wanted
    return count


def test_a_precise_cell_gets_no_more():
    assert replicates_needed(TIGHT[:15, None], 0.02, 1000) == 15


@pytest.mark.parametrize("rates", [WIDE, np.zeros(1000)])
@pytest.mark.parametrize("start", [1, 15])
def test_the_widest_rule_set_decides_and_ends_within_the_precision(rates, start):
    count = settled(np.column_stack((TIGHT, rates)), start=start)
    interval = mean_interval(rates[:count])
    assert 0.012 < (interval.high - interval.low) / 2 <= 0.02


def test_max_replicates_holds_and_never_takes_replicates_away():
    assert settled(WIDE[:, None], limit=40) == 40
    assert replicates_needed(WIDE[:15, None], 0.02, 10) == 15


@pytest.mark.parametrize("rates", [np.full((15, 2), np.nan), np.zeros((15, 0))])
def test_a_cell_with_no_rates_is_not_pursued(rates):
    assert replicates_needed(rates, 0.02, 1000) == 15


def test_savings_are_measured_against_what_the_neediest_cell_required():
    dataset = made_up(replicates=400, m=[2, 5], rules=["strong"])
    rates = np.array([TIGHT[:400], WIDE[:400]]).reshape(dataset.dominated_rate.shape)
    dataset = with_rates(dataset, dataset.dominated_rate.copy(data=rates))
    dataset = unfinished(dataset, "not_requested", (dataset.m == 2) & (dataset.replicate >= 15))
    assert precision_savings(dataset) is None
    savings = precision_savings(dataset.assign_attrs(config=json.dumps({"precision": 0.02})))
    assert (savings.instances, savings.cells_short) == (415, 0)
    assert savings.uniform_replicates == pytest.approx((1.96 * WIDE[:400].std() / 0.02) ** 2, abs=3)
    assert savings.saved < 0
