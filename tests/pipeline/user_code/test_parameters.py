"""Parameters of rules and solvers as axes, baselines and heuristics, on a real cluster."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iqp_core
import pipeline
from pipeline.__main__ import main
from pipeline.statistics import combine, effects, losses, open_sweep, solvers, summarize, traces
from tests.support.model_files import needs_gurobi
from tests.support.sweeps import journalled, results

CELL = ("family=separable", "n=10", "m=2", "correlation=0", "replicates=3")


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[2] / "support" / "mylab.py", tmp_path / "knobs.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("knobs", None)


def steps(out):
    """How many reductions and solves the first instance has."""
    _, reductions, solves, _ = json.loads(next(iter(journalled(out).values())))
    return len(reductions), len(solves)


def test_a_rules_parameter_is_a_dimension_that_others_do_not_repeat(sweep, out):
    assert sweep(*CELL, "rules=none,knobs.costlier,paper+knobs.costlier", "least=0,50") == 0
    dataset = results(out)
    assert dataset.status.dims[-3:] == ("rules", "least", "solver") and steps(out) == (5, 5)
    done = (dataset.reduce_status == "done").squeeze().isel(replicate=0)
    assert done.values.tolist() == [[False, False, True], [True, True, False], [True, True, False]]
    problem = iqp_core.generate("separable", 10, 2)
    expected = [((problem.c >= k) & (problem.Q.diagonal() >= 0)).mean() for k in (0, 50)]
    rates = dataset.removed_rate.sel(rules="knobs.costlier", least=[0, 50]).squeeze()
    assert rates.isel(replicate=0).values.tolist() == expected

    assert summarize(dataset).query("rules == 'knobs.costlier'").least.tolist() == [0, 50]
    pooled = summarize(dataset, pool="least").set_index("rules").loc["knobs.costlier"]
    assert (pooled.replicates, pooled.removed_rate_mean) == (3, pytest.approx(rates.mean().item()))
    effect = effects(dataset).set_index("rules").loc["knobs.costlier"]
    assert effect.effect_mean == pytest.approx(rates.diff("least").mean().item())
    assert summarize(dataset.sel(least=50)).least.tolist() == [50, 50]


def test_growing_places_earlier_results_at_the_default(sweep, out):
    assert sweep(*CELL, "rules=knobs.dearest", "solver=none") == 0
    assert "share" not in results(out).dims
    assert sweep(*CELL, "rules=knobs.dearest", "solver=none", "share=0,0.5") == 0
    assert steps(out) == (2, 0)
    assert results(out).removed_rate.mean("replicate").squeeze().values.tolist() == [0, 0.5]


@needs_gurobi
def test_options_and_seeds_reach_the_solvers(sweep, out):
    words = [
        "family=mknap",
        "n=30",
        "m=5",
        "replicates=2",
        "rules=none",
        "solver=native,scip,gurobi",
    ]
    assert sweep(*words, "native.seed=0,1,2", "scip.limits/nodes=0,-1", "gurobi.presolve=0") == 0
    table = solvers(open_sweep(out))
    assert {"scip.limits.nodes", "gurobi.Presolve"} <= set(table) and steps(out) == (1, 6)
    assert table.instances.tolist() == [2] * 4 and table.repeats_mean.tolist() == [3, 1, 1, 1]
    assert table.proved.tolist() == [2, 2, 0, 2]
    points = traces(open_sweep(out)).query("solver == 'scip' and `scip.limits.nodes` == -1")
    for _, each in points.groupby("replicate"):
        assert each.objective.dropna().is_monotonic_increasing and len(each) <= 16
        assert each.objective.iloc[-1] == each.bound.iloc[-1]


def test_a_poor_heuristic_solver_shows_in_the_summary(sweep, out):
    assert sweep(*CELL, "rules=none", "solver=auto,knobs.filling", "filling.seed=1,2") == 0
    row = summarize(open_sweep(out), pool="filling.seed").iloc[0]
    assert (row["distance_mean_auto"], row["distance_mean_knobs.filling"]) == (0, 1)
    assert (row["objective_mean_knobs.filling"], row["solves_unproved_knobs.filling"]) == (0, 6)


@pytest.mark.parametrize(
    "words, cause",
    [
        ("solver=scip scip.presolving/maxround=0", "Did you mean scip.presolving/maxrounds"),
        ("solver=scip scip.limits/nodes=many", "give a whole number"),
        ("solver=highs highs.presolve=maybe", "HiGHS refuses"),
        ("solver=native scip.limits/nodes=1", "needs solver=scip"),
        ("solver=native native.depth=1", "only seed"),
        ("rules=knobs.dearest shares=1", "Did you mean share="),
        ("rules=knobs.dearest share=half", "give a number"),
        ("rules=knobs.dearest share=1 dearest.share=1", "both set share"),
        ("rules=knobs.costlier", "needs a value for least"),
        ("rules=strong+scip_presolve", "cannot be in a chain"),
        ("rules=strong heuristics=strong", "not a rule of your own"),
        ("best_known=values.csv", "needs models="),
    ],
)
def test_a_fault_is_found_before_anything_starts(words, cause, out, capsys):
    assert main(["sweep", *CELL, f"out={out}", *words.split()]) == 2
    assert cause in capsys.readouterr().err and not out.exists()


def test_a_family_keeps_a_key_that_it_shares(sweep, out):
    Path("twice.py").write_text(
        "from iqp_core import Problem\n"
        "def family(rng, n, gap=1, share=1): return Problem(None, [gap] * n, upper=share)\n"
        "def rule(problem, share=0): return range(share)\n"
    )
    words = ("family=twice.family", "n=4", "replicates=1", "rules=twice.rule", "solver=none")
    assert sweep(*words, "gap=2,3", "share=2", "rule.share=1") == 0
    dataset = results(out)
    assert dataset.gap.values.tolist() == [2, 3] and (dataset.removed_rate == 0.25).all()


def test_a_heuristic_fails_the_self_check_until_it_is_declared(sweep, out):
    words = (*CELL, "rules=none,knobs.dearest", "share=0,1")
    assert sweep(*words) == 1
    before = journalled(out)
    assert sweep(*words, "heuristics=knobs.dearest") == sweep(*words) == 0
    assert journalled(out) == before
    solves = open_sweep(out).sel(rules="knobs.dearest", share=[0, 1])
    assert (solves.status == "heuristic").all() and (solves.bound == -np.inf).all()
    table = losses(open_sweep(out))
    assert table[["removed_rate_mean", "loss_mean"]].values.tolist() == [[0, 0], [1, 1]]
    assert solvers(open_sweep(out)).proved.tolist() == [3, 0, 0]
    assert sweep(*words, "heuristics=none") == 1


@needs_gurobi
def test_baselines_stand_beside_our_rules(sweep, out, capsys):
    rules = "rules=none,roof_duality,scip_presolve,gurobi_presolve"
    assert sweep("family=qubo,qkp", "n=20", "density=0.2", "replicates=2", rules) == 0
    dataset = results(out).squeeze("solver")
    roof, gurobi = (dataset.sel(rules=name) for name in ("roof_duality", "gurobi_presolve"))
    assert (roof.sel(family="qkp").reduce_status == "not_applicable").all()
    assert roof.removed_rate.sel(family="qkp").isnull().all()
    assert (roof.keeps_optimum.sel(family="qubo") == 1).all()
    assert gurobi.dominated_rate.isnull().all() and (gurobi.status == "not_requested").all()
    count = len(
        iqp_core.run_baseline(iqp_core.generate("qubo", 20, density=0.2), "gurobi_presolve").removed
    )
    assert gurobi.removed_rate.sel(family="qubo", replicate=0).item() == count / 20 > 0
    assert main(["aggregate", str(out)]) == main(["report", str(out)]) == 0
    assert "n/a" in capsys.readouterr().out
    assert pd.read_csv(out / "summary.csv").not_applicable.sum() == 2


def test_folders_with_other_values_combine(sweep, out, cluster, tmp_path):
    words = (*CELL, "rules=none,knobs.costlier")
    assert sweep(*words, "least=10,2") == 0
    out.rename(tmp_path / "first")
    assert sweep(*words, "least=2,5") == 0
    dataset = combine([open_sweep(tmp_path / "first"), open_sweep(out)])
    assert dataset.least.values[:3].tolist() == [2, 5, 10]
    assert summarize(dataset).replicates.tolist() == [3] * 4


def test_best_known_values_are_beaten_or_contradicted(sweep, out, capsys):
    for name in "abc":
        iqp_core.write(iqp_core.Problem(None, [ord(name)], upper=1, maximize=True), f"{name}.lp")
    Path("known.csv").write_text("Instance,Best known\na,97\nb,90\n")
    assert sweep("models=*.lp", "rules=none", "best_known=known.csv") == 0
    assert main(["aggregate", str(out), "table=solvers"]) == 0
    assert "Better than the best known value: b.lp (98 against 90)." in capsys.readouterr().err
    Path("wrong.csv").write_text("c;100\n")
    assert main(["aggregate", str(out), "best_known=wrong.csv"]) == 1
    assert "CONFLICT: a proof contradicts the best known value of c.lp" in capsys.readouterr().err


@pytest.mark.parametrize("name", iqp_core.BASELINES[:2])
def test_a_function_of_the_users_keeps_a_baselines_name(name, client, without_report, out):
    scope = {"__name__": "__main__"}
    exec(f"def {name}(problem): return []", scope)
    keys = {"family": "separable", "n": 5, "m": 2, "correlation": 0, "replicates": 1, "out": out}
    dataset = pipeline.sweep(**keys, rules=scope[name], client=client)
    assert (dataset.status.item(), dataset.removed_rate.item()) == ("optimal", 0)
    with pytest.raises(iqp_core.InputError, match="a function of yours"):
        pipeline.sweep(**keys, rules=name, client=client)
