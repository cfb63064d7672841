"""The store must behave like any xarray dataset, whichever way it is opened."""

import json
import shutil
import warnings

import fsspec
import numpy as np
import pytest
import xarray as xr

from iqp_core import InputError
from pipeline.record import Record
from pipeline.request import Action
from pipeline.statistics import open_sweep
from pipeline.storage.publish import publish
from tests.support.records import CELL, solved_record, store
from tests.support.released import unpack

pytestmark = pytest.mark.any_python
OPENERS = {
    "lazily": lambda out: xr.open_zarr(out / "results.zarr"),
    "loaded": lambda out: xr.open_zarr(out / "results.zarr").load(),
    "open_sweep": open_sweep,
}


def failed(reason):
    return Record(failures={Action("reduce", "paper"): reason})


@pytest.fixture
def published(out):
    publish(out, store(out, {CELL: 3}, {0: solved_record(), 1: failed("café")}))
    return out


def assert_usable(dataset, copy):
    proved = int((dataset.status == "optimal").sum())
    assert 0 < proved == dataset.where(dataset.status == "optimal").objective.count()
    assert "paper" in dataset.dominated_rate.sel(rules=["paper"]).idxmax("rules").values
    assert dataset.reindex(rules=["paper", "other"]).remaining.sel(rules="other").isnull().all()
    wider = xr.concat(
        [dataset, dataset.assign_coords(m=dataset.m + 100).isel(rules=[0])], "n", join="outer"
    )
    assert wider.sizes["m"] == 2 * dataset.sizes["m"]
    assert dataset.max("replicate").remaining.max() == dataset.remaining.max()
    assert len(dataset.to_dataframe()) == np.prod(list(dataset.sizes.values()))
    with warnings.catch_warnings(action="ignore"):
        dataset.to_zarr(copy)
    assert xr.open_zarr(copy).status.values.tolist() == dataset.status.values.tolist()


@pytest.mark.parametrize("opener", OPENERS)
def test_everyday_analysis(published, tmp_path, opener):
    with warnings.catch_warnings(action="error"):
        dataset = OPENERS[opener](published)
    assert dataset.failure.values.ravel().tolist() == ["", "café", ""]
    assert_usable(dataset, tmp_path / "copy.zarr")


def test_everyday_analysis_of_format_1(tmp_path):
    assert_usable(open_sweep(unpack(tmp_path) / "generated"), tmp_path / "copy.zarr")


def test_long_failures_do_not_widen_a_large_sweep(out):
    reasons = ["a" * 5_000, "short", "b" * 5_000]
    publish(out, store(out, {CELL: 100_000}, dict(enumerate(map(failed, reasons)))))
    as_stored = xr.open_zarr(out / "results.zarr").failure
    assert as_stored.nbytes <= 64e6 and as_stored.values.flat[2].endswith("bb… [1]")
    assert open_sweep(out).failure.values.ravel()[:4].tolist() == [*reasons, ""]


def test_urls(published, tmp_path):
    fsspec.filesystem("memory").put(str(published), f"/{tmp_path.name}", recursive=True)
    archive = shutil.make_archive(tmp_path / "sweep", "zip", published)
    for url in (
        published.as_uri(),
        f"memory://{tmp_path.name}",
        f"memory://{tmp_path.name}/results.zarr/",
        f"zip://::{archive}",
        f"zip://results.zarr::{archive}",
    ):
        xr.testing.assert_identical(open_sweep(url), open_sweep(published))
    with pytest.raises(InputError, match=r"No results\.zarr in memory://absent"):
        open_sweep("memory://absent")
    with pytest.raises(InputError, match="Protocol not known"):
        open_sweep("nonsense://sweep")


def test_a_store_that_names_the_pickle_codec_is_not_read(published):
    metadata = published / "results.zarr" / ".zmetadata"
    content = json.loads(metadata.read_text())
    pickled = {"dtype": "|O", "filters": [{"id": "vlen-utf8"}], "compressor": {"id": "pickle"}}
    content["metadata"]["failure/.zarray"] |= pickled
    metadata.write_text(json.dumps(content))
    with pytest.raises(InputError, match="pickled"):
        open_sweep(published)
