"""Model files. Each format is a module with `load(data)`, and `dump(problem)` if written."""

import gzip
import os
from importlib import import_module
from pathlib import Path

from iqp_core.errors import InputError, unknown_choice
from iqp_core.formats.files import about, load_bytes, save
from iqp_core.problem import Problem

GENERAL = ("lp", "mps", "qplib", "npz", "mat")
READABLE = (*GENERAL, "qubo", "mtx")
# These have no ending of their own, and are read only when they are named.
NAMED = ("soutif", "biqmac", "mqlib", "rudy")
WRITABLE = ("lp", "mps", "npz")


def read(path: str | os.PathLike[str], format: str | None = None) -> Problem:
    """Read an .lp, .mps, .qplib, .npz, .mat, .qubo or .mtx file, gzipped or not.

    `format` overrides the ending, and may also be "soutif", "biqmac", "mqlib" or "rudy".

    Whatever a `Problem` cannot hold, and whatever solvers read in different ways, raises
    `InputError`. A continuous variable that is only a slack, a constant, an epigraph or what an
    equality defines is absorbed. What may surprise the file's author is an `InputWarning`.
    """
    file = _as_path(path)
    if format not in (None, *READABLE, *NAMED):
        raise unknown_choice("format", format, (*READABLE, *NAMED))
    with about(file):
        data = load_bytes(file)
        name = format or _format_of(file, READABLE, "read")
        package = __name__ if name in GENERAL else f"{__name__}.benchmarks"
        return import_module(f"{package}.{name}").load(data)


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write an .lp, .mps or .npz file, gzipped if its name ends in .gz. It appears whole or not."""
    if not isinstance(problem, Problem):
        raise InputError(f"write takes a Problem and then a path, not {type(problem).__name__}.")
    file = _as_path(path)
    save({file: encoded(problem, file)})


def encoded(problem: Problem, file: Path) -> bytes:
    """What `write` would put in the file."""
    with about(file):
        data: bytes = import_module(f"{__name__}.{written_format(file)}").dump(problem)
    return gzip.compress(data, 6, mtime=0) if file.suffix.lower() == ".gz" else data


def written_format(file: Path) -> str:
    return _format_of(file, WRITABLE, "written")


def _format_of(file: Path, formats: tuple[str, ...], verb: str) -> str:
    name = file.name.lower().removesuffix(".gz")
    for ending in formats:
        if name.endswith(f".{ending}"):
            return ending
    endings = ", ".join(f".{ending}" for ending in formats)
    raise InputError(
        f"The name does not end in a format that can be {verb}. "
        f"Use one of {endings}, with or without .gz."
        + f" Or name the format, which may also be {', '.join(NAMED)}."
        * (verb == "read")
    )


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"{path!r:.60} is not a path. Give the name of a file.")
    return Path(os.path.expanduser(os.fsdecode(path)))
