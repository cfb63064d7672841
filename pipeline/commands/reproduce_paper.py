"""`scripts/reproduce_paper.py`: run the paper's sweep, and write the comparison with it."""

from collections.abc import Sequence
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pipeline.report  # noqa: F401 (it loads matplotlib safely)
from iqp_core import InputError
from pipeline.commands import sweep
from pipeline.commands.arguments import split_arguments
from pipeline.commands.console import say
from pipeline.paper.document import write_document
from pipeline.settings.arguments import user_path
from pipeline.storage.folder import foreign_entries

_SWEEP = "sweep"


def main(argv: Sequence[str]) -> int:
    words = ("out=" if word == "--out" else word.replace("--out=", "out=", 1) for word in argv)
    values = split_arguments(list(words)).values
    out = user_path(values.pop("out", "outputs/reproduction"))
    for key in values.keys() & {"experiment", "models"}:
        raise InputError(f"The tables come from experiment=paper: leave out {key}={values[key]}.")
    _check_folder(out)
    settings = [f"{key}={value}" for key, value in values.items()]
    # The sweep's own table would repeat ours without the printed figures.
    with redirect_stdout(StringIO()):
        code = sweep.main(["experiment=paper", f"out={out / _SWEEP}", *settings])
    # Code 1 means that some instances failed, which the tables count openly.
    if code in (0, 1):
        print(write_document(out, out / _SWEEP), end="")
        say(f"Wrote {out / 'reproduction.md'}, with its tables and figures beside it")
    return code


def _check_folder(out: Path) -> None:
    try:
        foreign = out.exists() and not (out / _SWEEP).is_dir() and foreign_entries(out)
    except OSError as error:
        raise InputError(f"Cannot use out={out}: {error.strerror}. Name a new folder.") from None
    if foreign:
        raise InputError(f"out={out} holds other files. Name a new or empty folder.")
