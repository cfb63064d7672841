"""A user's family, rules and solvers, from the command line."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import iqp_core
import pipeline
from pipeline.__main__ import main
from pipeline.statistics import combine, effects, gains, speedups, summarize
from tests.support.released import unpack
from tests.support.sweeps import ONE_CELL, journalled, results

SHELVES = ("family=mylab.shelves", "n=6", "replicates=3")


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_parameters_of_every_type_go_through_tables_report_and_export(sweep, out, lab, capsys):
    axes = ("n=6,8", "m=2", "spread=2,9", "kind=flat,'<b>'", "size=true,false", "replicates=2")
    rules = "rules=none,strong,mylab.useless,strong+mylab.useless,mylab.as_solved"
    assert sweep("family=mylab.shelves,mknap", *axes, rules, "verify=true") == 0
    ds = results(out)
    assert ds.status.dims[:7] == ("family", "n", "m", "kind", "size", "spread", "tightness")
    done = (ds.reduce_status == "done").sel(rules="none")
    assert done.groupby("family").sum(...).values.tolist() == [4, 32]
    assert ds.certified.mean(done.dims).values.tolist() == [1, 1, 0, 0, 0]
    assert (ds.keeps_optimum.min(), ds.fixed_rate.sel(rules="mylab.as_solved").min()) == (1, 1)
    assert ds.dominated_rate.sel(rules="mylab.as_solved").mean() < 1

    everything = [str(axis) for axis in done.dims[:-1]]
    assert dict(gains(ds, pool=everything)[["rules", "baseline"]].values) == {
        "strong": "none",
        **dict.fromkeys(["mylab.useless", "mylab.as_solved", "strong+mylab.useless"], "strong"),
    }
    changes = effects(ds.sel(rules="mylab.useless", family="mylab.shelves", n=8))
    assert changes.axis.tolist() == ["kind", "size", "spread"]
    rates = ds.dominated_rate.sel(rules="mylab.useless", family="mylab.shelves", n=8)
    expected = rates.sel(spread=9).mean() - rates.sel(spread=2).mean()
    assert changes.effect_mean.iloc[-1] == pytest.approx(expected.item())

    one = ["family=mylab.shelves", "n=8", "spread=9", "kind=<b>", "size=true", "replicate=1"]
    assert main(["export", f"out={out}", *one, "to=one.npz"]) == 0
    named = {"n": 8, "spread": 9, "kind": "<b>", "replicate": 1}
    stored = pipeline.load_instance(out, family="mylab.shelves", size=True, **named)
    assert iqp_core.read("one.npz") == stored.problem and stored.is_optimal
    assert stored.objective == ds.objective.sel(**named, size="true").max()
    assert stored.removed["mylab.useless"] == np.flatnonzero(stored.problem.c >= 0).tolist()
    assert list(stored.fixed["mylab.as_solved"].values()) == stored.x.tolist()

    lab.write_text("raise SystemExit('user code ran')")
    capsys.readouterr()
    for words in (["status"], ["report"], ["aggregate", "pool=spread,kind"], ["aggregate"]):
        assert main([*words, f"out={out}"]) == 0
    for table in ("gains", "speedups", "effects", "instances"):
        for ending in ("parquet", "nc"):
            assert main(["aggregate", f"out={out}", f"table={table}", f"to=t.{ending}"]) == 0
    page = (out / "report.html").read_text()
    assert "<b>" not in page and "rules=mylab.useless has no certificate" in page
    assert len(pd.read_csv(out / "summary.csv")) == (2 + 16) * 5


def test_an_edit_sets_aside_that_functions_results_and_no_others(sweep, out, lab, capsys):
    words = (*SHELVES, "rules=none,mylab.useless,paper+mylab.useless,mylab.as_solved")
    assert sweep(*words) == 0
    first, stored = results(out), journalled(out)

    edit(lab, "def useless(problem):\n", 'def useless(problem):\n    """Says more."""\n')
    edit(lab, '"planted"', '"elsewhere"')
    assert sweep(*words) == 0 and journalled(out) == stored
    assert "has changed" not in capsys.readouterr().err

    edit(lab, "LIMIT = 0", "LIMIT = 99")
    assert sweep(*SHELVES, "rules=mylab.useless") == 0
    assert "The code of mylab.useless has changed" in capsys.readouterr().err
    second = results(out)
    assert second.dominated_rate.sel(rules="mylab.useless").max() == 0
    assert "paper+mylab.useless" not in second.rules
    others = {"rules": ["none", "mylab.as_solved"]}
    assert second.reduce_seconds.sel(others).equals(first.reduce_seconds.sel(others))
    with pytest.raises(iqp_core.InputError, match=r"code of mylab\.useless differs"):
        combine([first, second])

    edit(lab, "LIMIT = 99", "LIMIT = 0")
    assert sweep(*words) == 0 and results(out).equals(first)

    edit(lab, "[9 + size]", "[3]")
    with pytest.raises(iqp_core.InputError, match="no longer gives"):
        pipeline.load_instance(out)
    assert sweep(*SHELVES, "rules=none", "n=6") == 0
    assert results(out).rules.values.tolist() == ["none"]
    assert pipeline.load_instance(out).problem.b_ub == 3


def test_a_wrong_rule_is_unchecked_until_the_self_check_catches_it(sweep, out, capsys):
    assert sweep(*SHELVES, "rules=mylab.wrong") == 0
    assert main(["aggregate", f"out={out}"]) == 0
    assert "is unchecked" in " ".join(capsys.readouterr().out.split())
    assert summarize(results(out)).ceiling_instances.sum() == 0
    assert not pipeline.load_instance(out).is_optimal

    assert sweep(*SHELVES, "rules=none") == 1
    assert "family=mylab.shelves n=6 spread=5 kind=flat size=false repl" in capsys.readouterr().err
    assert results(out).keeps_optimum.sel(rules="mylab.wrong").min() == 0


def test_each_fault_fails_alone(sweep, out, lab, capsys):
    solvers = "solver=mylab.exact,mylab.zeros,mylab.hanging,mylab.crashing"
    limits = ("time_limit=0.5", "hang_limit=3", "replicates=1")
    assert sweep(*ONE_CELL, "rules=none,mylab.faulty", solvers, *limits) == 1
    line = lab.read_text().splitlines().index('    return {}["planted"]') + 1
    assert f"KeyError in {lab}, line {line}" in capsys.readouterr().err
    assert results(out).status.sel(rules="none").squeeze().to_series().to_dict() == {
        "mylab.crashing": "failed",
        "mylab.exact": "optimal",
        "mylab.hanging": "failed",
        "mylab.zeros": "unproved",
    }


def test_a_heuristic_gives_no_speed_up(sweep, out):
    assert sweep(*SHELVES, "rules=none,mylab.useless", "solver=mylab.zeros") == 0
    assert speedups(results(out)).empty


def test_a_family_that_ignores_its_generator_is_caught(sweep, capsys):
    assert sweep("family=mylab.careless", "n=3", "replicates=3", "solver=none") == 1
    told = capsys.readouterr().err
    assert "3 instances failed" in told and "Draw only from its first argument" in told


def test_an_experiment_beside_its_module_with_pairs_and_precision(sweep, out, lab, tmp_path):
    (tmp_path / "study").mkdir()
    lab.rename(tmp_path / "study/mylab.py")
    (tmp_path / "study/wide.yaml").write_text(
        "family: mylab.shelves\nrules: mylab.useless\nsolver: none\nkind: '010'\nreplicates: 3\n"
        "pairs: [{n: 4, spread: 1}, {n: 5, spread: [2, 3]}]\nprecision: 0.1\nmax_replicates: 6\n"
    )
    assert sweep("experiment=study/wide.yaml") == 0
    table = summarize(results(out))
    assert table[["n", "spread", "kind", "replicates"]].values.tolist() == [
        [n, spread, "010", 6] for n, spread in ((4, 1), (5, 2), (5, 3))
    ]


@pytest.mark.parametrize(
    "words, message",
    [
        ("family=nolab.shelves", "There is no module nolab"),
        ("family=mylab.shelfs", "Did you mean 'shelves'"),
        ("family=mylab.shelves sprad=2", "Did you mean spread=2"),
        ("family=mylab.shelves m=2", "No family in this sweep takes m"),
        ("family=mylab.shelves size=7", "give true or false"),
        ("family=mylab.zeros", "time_limit"),
        ("rules=mylab.zeros", "cannot be a rule"),
        ("rules=strnog+mylab.useless", "Did you mean rules=strong"),
        ("solver=mylab.useless", "cannot be a solver"),
        ("family=mylab.shelves kind=1,'1'", "would both be labelled"),
    ],
)
def test_bad_input_starts_nothing(words, message, out, capsys):
    assert main(["sweep", f"out={out}", *words.split()]) == 2
    assert message in capsys.readouterr().err and not out.exists()


def test_sweeps_with_different_axes_combine(sweep, out, tmp_path):
    assert sweep(*SHELVES, "rules=paper") == 0
    own = results(out.rename(tmp_path / "own"))
    assert sweep(*ONE_CELL, "replicates=2", "rules=paper") == 0
    table = summarize(combine([own, results(out)])).set_index("family")
    assert table.replicates.to_dict() == {"mylab.shelves": 3, "separable": 2}


def test_a_released_folder_grows_by_own_code(cluster, without_report, tmp_path):
    folders = (journal.parent for journal in unpack(tmp_path).glob("**/journal.sqlite"))
    out = next(folder for folder in sorted(folders) if "n" in pipeline.open_sweep(folder).dims)
    before = summarize(pipeline.open_sweep(out))
    cell = before.iloc[0]["family":"capacity"].to_dict()
    stored = pipeline.load_instance(out, **cell)
    assert stored.fixed["strong"] == iqp_core.reduce(stored.problem).fixed and stored.x is None

    seed = f"seed={pipeline.open_sweep(out).seed}"
    place = [f"out={out}", "cluster=address", f"cluster.address={cluster.address}", seed]
    assert main(["sweep", *place, *SHELVES, "rules=mylab.useless"]) == 0
    after = summarize(pipeline.open_sweep(out)).query("family != 'mylab.shelves'")
    assert after.dominated_rate_mean.tolist() == before.dominated_rate_mean.tolist()
    with closing(sqlite3.connect(out / "journal.sqlite")) as journal:
        assert journal.execute("PRAGMA user_version").fetchone() == (4,)
