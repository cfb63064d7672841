"""What users made with a release must go on working."""

import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import iqp_core
from iqp_core.__main__ import main as iqp
from pipeline import load_instance
from pipeline.__main__ import main
from pipeline.schema import FORMAT_VERSION
from pipeline.statistics import combine, effects, gains, instance_table, open_sweep
from tests.released.record import FULL_SWEEP, RULES, SWEEP, USER_SWEEP
from tests.support.released import RELEASES, unpack

BINARY_MODELS = ("knapsack.lp", "binary.lp")
since_the_second = pytest.mark.parametrize("release", RELEASES[1:], indirect=True)


@pytest.fixture(autouse=True, params=RELEASES)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(tmp_path, request.param))
    monkeypatch.setattr(sys, "path", list(sys.path))
    return request.param


def stored(out):
    return xr.open_zarr(f"{out}/results.zarr").load()


def assert_kept(old, new, names):
    for name in names:
        now = new[name].sel({axis: old[axis].values.tolist() for axis in old[name].dims})
        assert now.dims == old[name].dims
        assert str(now.values.tolist()) == str(old[name].values.tolist()), name


def sweep_on(cluster, *words):
    return main(["sweep", *words, "cluster=address", f"cluster.address={cluster.address}"])


def test_the_folders_open_and_give_the_same_summaries(release):
    folders = [journal.parent for journal in Path().glob("*/journal.sqlite")]
    assert len(folders) >= 2
    for out in folders:
        old, summary = stored(out), pd.read_csv(out / "summary.csv")
        assert old.attrs["format_version"] == 1 + RELEASES.index(release)
        assert_kept(old, open_sweep(out), old.data_vars)
        assert main(["status", f"out={out}"]) == main(["aggregate", f"out={out}"]) == 0
        # The second release showed room for better rules where nothing was left.
        if "fixed_rate_mean" in summary:
            summary.loc[summary.remaining_mean == 0, "ceiling_share_mean"] = 1.0
        now = pd.read_csv(out / "summary.csv")[list(summary)]
        pd.testing.assert_frame_equal(now, summary, check_dtype=False)


@pytest.mark.parametrize(
    ("table", "axis", "column"),
    [
        (effects, "family", "effect_mean"),
        (gains, "solver", "gain_mean"),
        (instance_table, "rules", "dominated_rate"),
    ],
)
@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)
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


@since_the_second
@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize(("out", "words"), [("full", FULL_SWEEP), ("user", USER_SWEEP)])
def test_folders_with_full_and_with_a_users_code_resume_and_grow(out, words, cluster):
    old, words = stored(out), [*words.split(), "verify=true" if out == "full" else "seed=0"]
    # That release's digest of a user's solver means nothing to another Python, so it solves anew.
    is_solved_anew = out == "user" and sys.version_info[:2] != (3, 11)
    kept = [name for name in old.data_vars if not (is_solved_anew and name == "solve_seconds")]
    for replicates in ([], ["replicates=4"]):
        given = [word for word in words if not (replicates and word.startswith("replicates="))]
        assert sweep_on(cluster, *given, *replicates, f"out={out}") == 0
        assert_kept(old, stored(out), kept)
    assert stored(out).dominated_rate.sel(replicate=3).count() == old.dominated_rate.count() / len(
        old.replicate
    )

    assert load_instance(out, family=old.family.values[0]).is_optimal


def test_the_certificates_verify_and_restore(release, capsys):
    models = [*Path("models").glob("[nd]*"), *filter(Path.exists, map(Path, BINARY_MODELS))]
    certificates = [
        (model, path) for model in models for path in Path().glob(f"{model.stem}-*.json")
    ]
    assert len(certificates) == (6, 16, 20)[RELEASES.index(release)]
    for model, path in certificates:
        assert iqp(["verify", str(model), str(path)]) == 0
        capsys.readouterr()
        solution = str(path.with_suffix(".sol"))
        assert iqp(["restore", str(path), solution, "--model", str(model), "--json"]) == 0
        optimum = iqp_core.solve(iqp_core.read(model), "none").objective
        assert json.loads(capsys.readouterr().out)["objective"] == optimum


# The third froze no further rule set.
@pytest.mark.parametrize("release", RELEASES[:2], indirect=True)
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
