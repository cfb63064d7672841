"""Model files in named formats, and a rate for each folder of them."""

import pandas as pd

import iqp_core
import pipeline
from pipeline.__main__ import main
from tests.support.sweeps import results


def test_a_rate_and_interval_for_each_folder(sweep, out, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for folder in ("cuts", "forms", "knapsacks"):
        (tmp_path / folder).mkdir()
    for k in range(3):
        for folder in ("cuts", "forms"):
            (tmp_path / folder / f"{k}.txt").write_text(f"3 2\n1 2 {k + 1}\n2 3 -4\n")
        iqp_core.write(iqp_core.generate("qkp", 8, replicate=k), f"knapsacks/{k}.lp")
    assert sweep("models=rudy:cuts,forms,knapsacks", "format=biqmac", "rules=none,full") == 0
    optima = results(out).objective.sel(rules="full", solver="auto")
    assert (optima.sel(model="cuts/0.txt"), optima.sel(model="forms/0.txt")) == (1, -8)
    assert pipeline.load_instance(out, model="cuts/1.txt").objective == 2

    assert main(["aggregate", f"out={out}", f"out={out}", "pool=folder", "to=classes.csv"]) == 0
    table = pd.read_csv("classes.csv").query("rules == 'full'").set_index("folder")
    assert table.replicates.to_dict() == {"cuts": 3, "forms": 3, "knapsacks": 3}
    assert (table.fixed_rate_mean == 1).all() and (table.fixed_rate_low < 1).all()
    assert table.dominated_rate_mean["forms"] < 1
    assert main(["aggregate", f"out={out}", "pool=folder"]) == 0
    assert "pooled by folder" in capsys.readouterr().out


def test_a_sweep_that_leaves_much_suggests_full(sweep, out, capsys):
    grid = ("family=general", "n=12", "m=5", "correlation=0", "replicates=2")
    for rules, is_suggested in (("paper", True), ("full", False)):
        assert sweep(*grid, f"rules={rules}") == 0 and main(["aggregate", f"out={out}"]) == 0
        assert ("Try rules=full" in " ".join(capsys.readouterr().out.split())) == is_suggested
