"""Replace `results.zarr` in one step, so that no reader and no crash ever sees half of it."""

import ctypes
import os
import shutil
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from pipeline.request import Request
from pipeline.storage.folder import JOURNAL, RESULTS
from pipeline.storage.journal import Journal

_CURRENT_FOLDER = -100
_SWAP = 2
_LARGEST_UNCOMPRESSED = 4_000_000


def publish(out: Path, request: Request) -> None:
    """Rebuild the dataset from the journal. The caller holds the folder's lock."""
    # Imported here, they load in the publishing thread while the workers warm up.
    from zarr.storage import MemoryStore

    from pipeline.storage.dataset import build_dataset

    with closing(Journal(out / JOURNAL)) as journal:
        dataset = build_dataset(journal, request)
    results, fresh, stale = out / RESULTS, out / ".results.new", out / ".results.old"
    encoding = {name: _encoding(values) for name, values in dataset.variables.items()}
    # Through memory, since Zarr takes three times as long with a folder.
    files: dict[str, Any] = {}
    # Zarr's format 3 has no agreed form for text of a fixed width.
    dataset.to_zarr(MemoryStore(files), consolidated=True, zarr_format=2, encoding=encoding)
    _remove(fresh)
    try:
        for name, content in files.items():
            _write(fresh / name, content.to_bytes())
        if not results.exists():
            fresh.rename(results)
        elif not _exchange(fresh, results):
            _remove(stale)
            results.rename(stale)
            fresh.rename(results)
        _remove(stale)
    finally:
        _remove(fresh)


def _encoding(variable: Any) -> dict[str, Any]:
    # Whole variables as chunks: a reader of one variable sees one publication of it.
    encoding = {"chunks": variable.shape}
    # xarray cannot save a copy of a compressed variable without being told the format.
    return encoding | ({"compressors": None} if variable.nbytes <= _LARGEST_UNCOMPRESSED else {})


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, where the system and the file system can."""
    if sys.platform == "win32":
        return False
    system = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(system, "renameat2"):
        return not system.renameat2(_CURRENT_FOLDER, one, _CURRENT_FOLDER, other, _SWAP)
    return hasattr(system, "renamex_np") and not system.renamex_np(one, other, _SWAP)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        # Some file systems report a full disk only when the data is forced out.
        file.flush()
        os.fsync(file.fileno())


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
