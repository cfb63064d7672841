"""What users made with the release at commit bbadad0 must go on working."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import iqp_core
from iqp_core.__main__ import main as iqp
from pipeline.__main__ import main
from pipeline.schema import FORMAT_VERSION
from pipeline.statistics import combine, effects, gains, instance_table, open_sweep
from tests.released.record import RULES, SWEEP
from tests.support.released import unpack


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(tmp_path))


def stored(out):
    return xr.open_zarr(f"{out}/results.zarr").load()


def assert_kept(old, new, names):
    for name in names:
        now = new[name].sel({axis: old[axis].values.tolist() for axis in old[name].dims})
        assert now.dims == old[name].dims
        assert str(now.values.tolist()) == str(old[name].values.tolist()), name


def sweep_on(cluster, *words):
    return main(["sweep", *words, "cluster=address", f"cluster.address={cluster.address}"])


@pytest.mark.parametrize("out", ["generated", "files"])
def test_a_folder_opens_and_gives_the_same_summary(out):
    old, summary = stored(out), pd.read_csv(f"{out}/summary.csv")
    assert old.attrs["format_version"] == 1
    assert_kept(old, open_sweep(out), old.data_vars)
    assert main(["status", f"out={out}"]) == main(["aggregate", f"out={out}"]) == 0
    pd.testing.assert_frame_equal(pd.read_csv(f"{out}/summary.csv")[list(summary)], summary)


@pytest.mark.parametrize(
    ("table", "axis", "column"),
    [
        (effects, "family", "effect_mean"),
        (gains, "solver", "gain_mean"),
        (instance_table, "rules", "dominated_rate"),
    ],
)
def test_statistics_take_a_selection_that_drops_its_axis(table, axis, column):
    kept, dropped = (stored("generated").isel({axis: -1}, drop=drop) for drop in (False, True))
    assert table(dropped)[column].tolist() == table(kept)[column].tolist() != []


@pytest.mark.usefixtures("without_report")
def test_a_folder_resumes_and_grows(cluster):
    old, words = stored("generated"), [*SWEEP.split(), RULES, "out=generated"]
    assert sweep_on(cluster, *words) == 0 and not cluster.generated()
    assert stored("generated").attrs["format_version"] == FORMAT_VERSION
    assert_kept(old, stored("generated"), old.data_vars)

    with closing(sqlite3.connect("generated/journal.sqlite")) as journal, journal:
        journal.execute("DELETE FROM records WHERE replicate = 2")
    assert sweep_on(cluster, *(word.replace("8,20", "8,9,20") for word in words)) == 0
    assert len(cluster.generated()) == 4 + 6
    grown = stored("generated")
    assert (grown.status == "optimal").all() and grown.n.values.tolist() == [8, 9, 20]
    assert_kept(old.isel(replicate=[0, 1]), grown, old.data_vars)
    assert_kept(old, grown, ["dominated_rate", "removed_by", "objective"])
    assert_kept(old, combine([open_sweep("generated"), old]), ["dominated_rate"])


@pytest.mark.usefixtures("without_report")
def test_a_folder_of_models_grows(cluster):
    old = stored("files")
    iqp_core.write(iqp_core.generate(), "models/added.lp")
    # One of the released models cannot be read.
    assert sweep_on(cluster, "models=models", "out=files") == 1
    assert_kept(old, stored("files"), old.data_vars)
    assert (stored("files").status.sel(model="added.lp") == "optimal").all()


@pytest.mark.parametrize("rules", ["paper", "strong", "probing"])
@pytest.mark.parametrize("model", ["names.lp", "dense.mps"])
def test_a_certificate_verifies_and_restores(model, rules, capsys):
    stem, path = f"{model.partition('.')[0]}-{rules}", f"models/{model}"
    assert iqp(["verify", path, f"{stem}.json"]) == 0
    capsys.readouterr()
    assert iqp(["restore", f"{stem}.json", f"{stem}.sol", "--model", path, "--json"]) == 0
    optimum = stored("files").objective.sel(model=model, rules="none").item()
    assert json.loads(capsys.readouterr().out)["objective"] == optimum


def test_the_families_and_rule_sets_give_what_they_gave():
    with open("removals.json") as file:
        entries = json.load(file)
    fired = set()
    for entry in entries:
        make = iqp_core.generate if "family" in entry["given"] else iqp_core.Problem
        problem = make(**entry["given"])
        assert problem.fingerprint == entry["fingerprint"]
        for rules, (removed, removed_by, fingerprint) in entry["results"].items():
            reduction = iqp_core.reduce(problem, rules)
            assert np.array_equal(reduction.removed, removed)
            assert reduction.removed_by == removed_by
            assert reduction.problem.fingerprint == fingerprint
            fired |= {rule for rule, count in removed_by.items() if count}
    assert len(fired) >= 7
