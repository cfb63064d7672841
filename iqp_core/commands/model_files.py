"""The files that a command reads and writes."""

import os
from argparse import Namespace
from itertools import combinations
from pathlib import Path

from iqp_core import InputError, Problem, read
from iqp_core.commands.progress import progress_shown
from iqp_core.formats.files import about, check_target


def read_model(options: Namespace) -> Problem:
    with progress_shown("reading the model", options.quiet):
        return read(options.model, options.format)


def check_targets(model: Path, targets: dict[str, Path | None]) -> None:
    """Find fault with the files to write, given by their roles, before the work."""
    given = [(role, file) for role, file in ({"the model": model} | targets).items() if file]
    for (role, file), (later_role, later) in combinations(given, 2):
        if _is_same(file, later):
            raise InputError(f"{later}: {later_role} would overwrite {role}. Choose another name.")
    for _, file in given[1:]:
        with about(file):
            check_target(file)


def _is_same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
