from dataclasses import replace

import numpy as np

from benchmarks import main, reduction_soundness
from iqp_core import reduce
from iqp_core.postsolve import fixing
from tests.support.brute_force import optimum


def test_a_short_soundness_run_is_clean():
    counts, failures = reduction_soundness.check_range(0, 0, 600)
    assert not failures and counts["certificates verified"] == 600
    assert all(counts[f"{rule} removals"] for rule in ("companions", "probing", "narrowing"))


def test_the_run_notices_a_wrong_removal(monkeypatch):
    def careless(problem, rules):
        kept = np.arange(1, problem.n)
        reduction = reduce(problem, "none")
        wrong = replace(
            reduction, problem=problem.restricted(kept), kept=kept, removed=kept[:1] - 1
        )
        vars(wrong)["_records"] = [fixing(0, 0)]
        return wrong

    monkeypatch.setattr(reduction_soundness, "reduce", careless)
    assert len(reduction_soundness.check_range(0, 0, 50)[1]) > 5


def test_its_oracle_agrees_with_the_tests_oracle():
    for index in range(70):
        kind, problem, points = reduction_soundness.draw(0, index)
        if (problem.lower <= problem.upper).all():
            is_whole = kind not in ("fractional", "badly scaled")
            optima = reduction_soundness.optimal_points(problem, points, is_whole)
            assert (problem.objective(optima[0]) if len(optima) else None) == optimum(problem)


def test_rates_prints_a_row_for_each_cell(capsys, monkeypatch):
    monkeypatch.setattr("benchmarks.reduction._CELLS", [("separable", 0, 2)])
    assert main(["reduction", "rates", "--replicates", "2", "--seed", "0"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].count("±") == 4
