"""Reproduce the examples, tables and figures of Sah and Varma's paper."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from iqp_core import InputError
from pipeline.console import prepare_streams, say
from pipeline.settings.arguments import unquoted, user_path

__all__ = ["main"]

_DEFAULT_OUT = "outputs/reproduction"
_SWEEP = "sweep"


def main(argv: Sequence[str]) -> int:
    prepare_streams()
    parser = argparse.ArgumentParser(prog="reproduce_paper.py", description=__doc__)
    parser.add_argument("--out", default=_DEFAULT_OUT, help=f"or out=DIR ({_DEFAULT_OUT})")
    parser.add_argument(
        "settings",
        nargs="*",
        metavar="key=value",
        help="passed to the sweep behind the tables, as in cluster.workers=2 or solver=auto",
    )
    options = parser.parse_intermixed_args([f"--{w}" if w.startswith("out=") else w for w in argv])
    try:
        return _reproduce(user_path(unquoted(options.out)), options.settings)
    except InputError as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130


def _reproduce(out: Path, settings: list[str]) -> int:
    _check_folder(out, settings)
    code = _sweep(out / _SWEEP, settings)
    # Code 1 means that some instances failed, which the tables count openly.
    if code not in (0, 1):
        return code

    import pipeline.report  # noqa: F401 (it loads matplotlib safely)
    from pipeline.paper.document import write_document

    write_document(out, out / _SWEEP)
    say(f"Wrote {out / 'reproduction.md'}, with its tables and figures beside it")
    return code


def _check_folder(out: Path, settings: list[str]) -> None:
    from pipeline.storage.folder import foreign_entries

    for setting in settings:
        if setting.partition("=")[0] in ("experiment", "models"):
            raise InputError(f"The tables come from experiment=paper: leave out {setting}.")
    try:
        foreign = out.exists() and not (out / _SWEEP).is_dir() and foreign_entries(out)
    except OSError as error:
        raise InputError(f"Cannot use out={out}: {error.strerror}. Name a new folder.") from None
    if foreign:
        raise InputError(f"out={out} holds other files. Name a new or empty folder.")


def _sweep(folder: Path, settings: list[str]) -> int:
    from contextlib import redirect_stdout
    from io import StringIO

    from pipeline.__main__ import main as pipeline_main

    # The sweep's own table would repeat ours without the printed figures.
    with redirect_stdout(StringIO()):
        return pipeline_main(["sweep", "experiment=paper", f"out={folder}", *settings])
