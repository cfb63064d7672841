"""Reading a sweep's `results.zarr`, which is all that statistics and the report ever read."""

import json
import os
import time
from pathlib import Path
from typing import Any

import xarray as xr

from iqp_core import RULE_SETS, InputError
from pipeline.storage.schema import FORMAT_VERSION

_STORE = "results.zarr"
_ATTEMPTS = 3


def open_sweep(path: str | Path) -> xr.Dataset:
    """Load the results of a sweep, given its folder or the store itself."""
    store = _find_store(Path(path))
    problem: object = "it keeps being replaced"
    for _ in range(_ATTEMPTS):
        # A running sweep swaps in new stores, and a read across a swap would mix two of them.
        try:
            before = store.stat()
            dataset = _load(store)
            after = store.stat()
            if (before.st_ino, before.st_mtime_ns) == (after.st_ino, after.st_mtime_ns):
                return dataset
        except InputError:
            raise
        except Exception as error:  # Zarr and its codecs share no error type.
            problem = error
        time.sleep(0.1)
    raise InputError(f"Cannot read {store}: {problem}. Run the sweep again to rebuild it.")


def output_folder(path: str | Path) -> Path:
    """Where a sweep's summary and report go: its folder, or a new one beside a renamed store."""
    store = _find_store(Path(path))
    if store.name == _STORE:
        return store.parent
    store = store.resolve()
    return store.with_name(f"{store.stem}-analysis")


def json_attribute(dataset: xr.Dataset, name: str) -> Any:
    """An attribute stored as JSON text; an empty mapping when it is absent."""
    return json.loads(dataset.attrs.get(name, "{}"))


def in_order(dataset: xr.Dataset) -> xr.Dataset:
    """Numeric axes ascending, and rule sets from weakest to strongest."""
    for name, index in list(dataset.indexes.items()):
        order = list(index)
        if name == "rules":
            order.sort(key=lambda rules: (*RULE_SETS, rules).index(rules))
        elif index.dtype.kind in "iuf":
            order.sort()
        if order != list(index):
            dataset = dataset.sel({name: order})
    return dataset


def is_store(path: Path) -> bool:
    return any(os.path.isfile(path / marker) for marker in ("zarr.json", ".zgroup"))


def _find_store(path: Path) -> Path:
    for candidate in (path / _STORE, path):
        if is_store(candidate):
            return candidate
    raise InputError(
        f"No {_STORE} in {path}. Give the folder of a sweep, as in out=outputs/default."
    )


def _load(store: Path) -> xr.Dataset:
    with xr.open_zarr(store, chunks=None, decode_timedelta=False) as dataset:
        version = dataset.attrs.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{store} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade iqp-sweep."
            )
        if not isinstance(version, int) or "dominated_rate" not in dataset:
            raise InputError(f"{store} was not written by a sweep. Give the folder of a sweep.")
        return in_order(dataset.load())
