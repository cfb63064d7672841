"""Find the files that `models=` names."""

import glob
import hashlib
import os
from typing import Any

from iqp_core import InputError
from iqp_core.formats import READABLE
from pipeline.cells import Model
from pipeline.settings.grid import MAX_CELLS

_ENDINGS = tuple(f".{ending}" for ending in READABLE)


def model_cells(given: Any) -> list[Model]:
    """`given` is a file, a folder or a pattern, or several of them in a list or between commas."""
    patterns = [str(item) for item in given] if isinstance(given, list) else _split(str(given))
    paths: set[str] = set()
    for pattern in patterns or [""]:
        found = _matches(pattern)
        if not found:
            raise InputError(
                f"models={pattern} matches no file. Give a file, a folder of model files, "
                "or a pattern in quotes, such as models='folder/*.lp'."
            )
        paths.update(map(os.path.abspath, found))
    if len(paths) > MAX_CELLS:
        raise InputError(
            f"models= matches {len(paths):,} files; the limit is {MAX_CELLS:,}. "
            "Split them over several sweeps."
        )
    return [Model(path, _digest(path)) for path in sorted(paths)]


def _split(text: str) -> list[str]:
    if _matches(text):
        return [text]
    listed = text[1:-1] if text[:1] + text[-1:] == "[]" else text
    return [part.strip().strip("'\"") for part in listed.split(",") if part.strip()]


def _matches(pattern: str) -> list[str]:
    pattern = os.path.expanduser(pattern)
    if os.path.isdir(pattern):
        inside = glob.glob(os.path.join(glob.escape(pattern), "*"))
        found = [path for path in inside if path.lower().removesuffix(".gz").endswith(_ENDINGS)]
    elif os.path.lexists(pattern):
        found = [pattern]
    else:
        # A folder's own name may hold brackets.
        folder, name = os.path.split(pattern)
        found = glob.glob(pattern, recursive=True) or glob.glob(
            os.path.join(glob.escape(folder), name)
        )
    return [path for path in found if not os.path.isdir(path)]


def _digest(path: str) -> str:
    """A file that cannot be opened is known by its path, and fails alone when its turn comes."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        pass
    return hashlib.sha256(b"unreadable " + os.fsencode(path)).hexdigest()
