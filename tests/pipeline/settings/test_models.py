"""Sweeps over model files."""

import hashlib

import pytest

import iqp_core
from iqp_core import Problem
from pipeline.settings.models import model_cells
from tests.support.sweeps import ONE_CELL, journalled, results


def knapsack(capacity):
    return Problem(None, [5, 4, 1], [[3, 3, 4]], [capacity], maximize=True, constant=1)


@pytest.fixture
def models(tmp_path):
    folder = tmp_path / "my modèles [1]"
    folder.mkdir()
    iqp_core.write(knapsack(7), folder / "small.lp")
    iqp_core.write(knapsack(30), folder / "LARGE, too.MPS")
    return folder


def optima(out):
    best = results(out).objective.sel(rules="strong", solver="auto")
    return best.to_series().dropna().to_dict()


def test_files_folders_patterns_and_lists(models):
    (models / "notes.txt").touch()
    small, large = str(models / "small.lp"), str(models / "LARGE, too.MPS")
    for given, paths in [
        (str(models), [large, small]),
        (f"{models}/*.lp", [small]),
        (large, [large]),
        (f"[{small},{models}/L*]", [large, small]),
        ([small, small], [small]),
    ]:
        assert [model.path for model in model_cells(given)] == paths


def test_an_unreadable_file_fails_alone(sweep, models, out, capsys):
    (models / "broken.lp").write_text("this is no model")
    (models / "gone.lp").symlink_to(models / "nowhere")
    assert sweep(f"models={models}") == 1
    dataset = results(out)
    assert dataset.status.dims == ("model", "rules", "solver")
    assert optima(out) == {"small.lp": 11, "LARGE, too.MPS": 51}
    assert (dataset.status.sel(model=["broken.lp", "gone.lp"]) == "failed").all()
    assert dataset.failure.sel(model="broken.lp").item().startswith("load: broken.lp")
    digest = hashlib.sha256((models / "small.lp").read_bytes()).hexdigest()
    assert dataset.model_hash.sel(model="small.lp").item() == digest
    assert "2 instances failed" in capsys.readouterr().err


def test_resuming_goes_by_content(sweep, models, out, capsys):
    sweep(f"models={models}")
    stored = journalled(out)
    (models / "small.lp").rename(models / "renamed.lp")
    assert sweep(f"models={models}") == 0
    assert journalled(out) == stored
    assert optima(out) == {"renamed.lp": 11, "LARGE, too.MPS": 51}

    iqp_core.write(knapsack(9), models / "renamed.lp")
    assert sweep(f"models={models}/*.lp") == 0
    assert optima(out) == {"renamed.lp": 16, "LARGE, too.MPS": 51}
    assert stored.items() < journalled(out).items()

    (models / "other").mkdir()
    iqp_core.write(knapsack(3), models / "other" / "renamed.lp")
    assert sweep(f"models={models}/other") == 0
    assert optima(out)["other/renamed.lp"] == 6 and len(optima(out)) == 3

    assert sweep(*ONE_CELL) == 2
    assert "for model files, not generated instances" in capsys.readouterr().err
