import numpy as np
import pytest

from benchmarks import coverage


@pytest.fixture(scope="module")
def populations():
    return coverage.draw_populations([10], 60)


def test_the_default_covers_the_rates_of_real_instances_where_t_does_not(populations):
    columns = [rates for population in populations.values() for rates in population.T]
    default, textbook = (
        np.array([coverage.fixed_coverage(rates, method, 1500)[0] for rates in columns])
        for method in ("auto", "textbook t")
    )
    assert default.min() >= coverage.LEAST_COVERAGE and default.mean() >= coverage.MEAN_COVERAGE
    assert textbook.min() < 0.8


def test_the_default_is_as_narrow_as_t_on_well_spread_rates(populations):
    rates = populations["separable", 10, 2, 0][:, 0]
    default, textbook = (coverage.fixed_coverage(rates, m, 500)[1] for m in ("auto", "textbook t"))
    assert default.mean() == pytest.approx(textbook.mean(), rel=0.005)


def test_stopping_at_a_precision_keeps_the_coverage(populations):
    covered, counts = coverage.sequential_coverage(populations["separable", 10, 2, 0], 0.04, 400)
    assert covered.min() >= coverage.LEAST_COVERAGE
    assert coverage.REPLICATES < counts.mean() < coverage.MAX_REPLICATES


def test_the_command_fails_when_coverage_falls_short(populations, monkeypatch, capsys):
    one = {cell: populations[cell] for cell in [("separable", 10, 2, 0)]}
    monkeypatch.setattr(coverage, "draw_populations", lambda *_: one)
    monkeypatch.setattr(coverage, "LEAST_COVERAGE", 0.999)
    assert coverage.main(["--trials", "50", "--precision-trials", "5"]) == 1
    assert "precision=0.02: mean coverage" in capsys.readouterr().out
