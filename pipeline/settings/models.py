"""Find the files that `models=` names."""

import glob
import hashlib
import os
from typing import Any

from iqp_core import InputError
from iqp_core.formats import GENERAL, NAMED, READABLE
from pipeline.cells import ModelFile
from pipeline.settings.grid import MAX_CELLS

_FORMATS = (*READABLE, *NAMED)


def model_cells(given: Any, usual_format: str | None = None) -> list[ModelFile]:
    """`given` is a file, a folder or a pattern, or several of them in a list or between commas.

    Each may begin with its format and a colon. `usual_format` is for files with no known ending.
    """
    if usual_format not in (None, *_FORMATS):
        raise InputError(f"format={usual_format} is not known. Choose from: {', '.join(_FORMATS)}.")
    patterns = [str(item) for item in given] if isinstance(given, list) else _split(str(given))
    formats: dict[str, str] = {}
    for pattern in patterns or [""]:
        named, _, rest = pattern.partition(":")
        named, pattern = (named, rest) if named in _FORMATS and rest else ("", pattern)
        found = _matches(pattern, any_ending=bool(named or usual_format))
        if not found:
            hint = f" For files in one of {', '.join(NAMED)}, add format=."
            raise InputError(
                f"models={pattern} matches no file. Give a file, a folder of model files, "
                "or a pattern in quotes, such as models='folder/*.lp'."
                + ("" if named or usual_format else hint)
            )
        for path in map(os.path.abspath, found):
            # Files in other formats go by .qubo and .mtx too, so `usual_format` wins over those.
            chosen = named or ("" if _has_ending(path, GENERAL) else usual_format or "")
            if formats.setdefault(path, chosen) != chosen:
                raise InputError(
                    f"models= gives {path} two formats. Let only one pattern match it."
                )
    if len(formats) > MAX_CELLS:
        raise InputError(
            f"models= matches {len(formats):,} files; the limit is {MAX_CELLS:,}. "
            "Split them over several sweeps."
        )
    return [ModelFile(path, _digest(path), formats[path]) for path in sorted(formats)]


def _has_ending(path: str, formats: tuple[str, ...] = READABLE) -> bool:
    return path.lower().removesuffix(".gz").endswith(tuple(f".{name}" for name in formats))


def _split(text: str) -> list[str]:
    if _matches(text):
        return [text]
    listed = text[1:-1] if text[:1] + text[-1:] == "[]" else text
    return [part.strip().strip("'\"") for part in listed.split(",") if part.strip()]


def _matches(pattern: str, any_ending: bool = False) -> list[str]:
    pattern = os.path.expanduser(pattern)
    if os.path.isdir(pattern):
        inside = glob.glob(os.path.join(glob.escape(pattern), "*"))
        found = [path for path in inside if any_ending or _has_ending(path)]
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
