"""Reading a sweep's `results.zarr`, which is all that statistics and the report ever read."""

import os
import posixpath
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import fsspec
import xarray as xr
import zarr
from zarr.storage import LocalStore

from iqp_core import InputError
from pipeline.schema import FORMAT_VERSION, in_order, with_derived
from pipeline.storage.folder import RESULTS
from pipeline.storage.text import with_plain_text

_MARKERS = (".zgroup", "zarr.json")
_ATTEMPTS = 3


def open_sweep(path: str | Path, storage_options: dict[str, Any] | None = None) -> xr.Dataset:
    """Load the results of a sweep, given its folder or the store itself, as a path or a URL.

    A URL, and any `storage_options`, are as in fsspec.
    """
    files, store = _find_store(path, storage_options)
    shown = path if is_url(path) else store
    problem: object = "it keeps being replaced"
    for _ in range(_ATTEMPTS):
        # A running sweep swaps in new stores, and a read across a swap would mix two of them.
        try:
            before = _stamp(files, store)
            dataset = _load(files.get_mapper(store) if is_url(path) else LocalStore(store), shown)
            if before == _stamp(files, store):
                return dataset
        except InputError:
            raise
        except Exception as error:  # Zarr and its codecs share no error type.
            problem = error
        time.sleep(0.1)
    raise InputError(f"Cannot read {shown}: {problem}. Run the sweep again to rebuild it.")


def output_folder(path: str | Path) -> Path:
    """Where a sweep's summary and report go: its folder, or a new one beside a renamed store."""
    store = Path(_find_store(path)[1])
    if store.name == RESULTS:
        return store.parent
    store = store.resolve()
    return store.with_name(f"{store.stem}-analysis")


def is_url(path: object) -> bool:
    return isinstance(path, str) and "://" in path


def is_store(path: Path) -> bool:
    return any(os.path.isfile(path / marker) for marker in _MARKERS)


def _find_store(
    path: str | Path, storage_options: dict[str, Any] | None = None
) -> tuple[fsspec.AbstractFileSystem, str]:
    try:
        files, folder = fsspec.filesystem("file"), os.path.expanduser(path)
        if is_url(path):
            files, folder = fsspec.url_to_fs(path, **storage_options or {})
        for store in (posixpath.join(folder, RESULTS), folder):
            if _stamp(files, store):
                return files, store
    except Exception as error:  # Each file system has errors of its own.
        raise InputError(f"Cannot open {path}: {str(error).rstrip('.')}.") from None
    raise InputError(
        f"No {RESULTS} in {path}. Give the folder of a sweep, as in out=outputs/default."
    )


def _stamp(files: fsspec.AbstractFileSystem, store: str) -> dict[str, Any] | None:
    """What is known of the store's first file, which changes when it is replaced. None if none."""
    for marker in _MARKERS:
        with suppress(FileNotFoundError, NotADirectoryError):
            return files.info(posixpath.join(store, marker))
    return None


def _load(store: Any, shown: object) -> xr.Dataset:
    for _, array in zarr.open_group(store, mode="r").arrays():
        codecs = (*array.filters, *array.compressors)
        if any(getattr(codec, "codec_id", None) == "pickle" for codec in codecs):
            raise InputError(f"{shown} holds pickled data, which no sweep writes. It is not safe.")
    with xr.open_zarr(store, chunks=None, decode_timedelta=False) as dataset:
        version = dataset.attrs.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{shown} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade iqp-sweep."
            )
        if not isinstance(version, int) or "dominated_rate" not in dataset:
            raise InputError(f"{shown} was not written by a sweep. Give the folder of a sweep.")
        return with_derived(in_order(with_plain_text(dataset.load().drop_encoding())))
