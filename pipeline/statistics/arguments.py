"""The command line that `aggregate` and `report` share."""

import argparse
import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from iqp_core import InputError
from pipeline.settings.arguments import is_url, unquoted, user_path
from pipeline.statistics.choices import METHODS, check_interval

if TYPE_CHECKING:
    import xarray as xr


class AnalysisParser(argparse.ArgumentParser):
    """Takes `key=value`, as a sweep does, as well as `--key value`."""

    def __init__(self, command: str, description: str, examples: str) -> None:
        super().__init__(
            prog=f"python -m pipeline {command}",
            usage="%(prog)s [out=DIR ...] [key=value ...]",
            description=f"{description}\nEvery --key VALUE below may be written key=VALUE.",
            epilog=f"examples:\n{examples}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        self._keys: list[str] = []
        self.add_argument("folders", nargs="*", metavar="DIR", help="the same as out=DIR")
        self.key(
            "out",
            "a sweep's folder or store (outputs/default); several are combined",
            action="append",
            default=[],
            metavar="DIR",
        )
        self.key("experiment", "short for out=outputs/NAME", metavar="NAME")
        self.key("method", "how intervals are made (auto)", choices=METHODS, default="auto")
        self.key("level", "the confidence level (0.95)", type=float, default=0.95)
        self.add_argument(
            "--rates-only", action="store_true", help="ignore the solves, and so their time limits"
        )

    def key(self, name: str, explanation: str, **options: object) -> None:
        self._keys.append(name)
        self.add_argument(f"--{name}", help=explanation, **options)  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.replace('argument --', '')}. See `{self.prog} --help`.")

    def read(self, argv: Sequence[str]) -> argparse.Namespace:
        """The options, with the folders of all the sweeps named in `sweeps`."""
        options = self.parse_intermixed_args([self._as_option(word) for word in argv])
        check_interval(options.method, options.level)
        names = [part for name in options.out + options.folders for part in _split(name)]
        default = Path("outputs") / Path(options.experiment or "default").stem
        options.sweeps = [name if is_url(name) else user_path(name) for name in names] or [default]
        return options

    def _as_option(self, word: str) -> str:
        key = re.match(r"(\w+)=", word)
        if key and key[1] in self._keys:
            return f"--{key[0]}{unquoted(word[key.end() :])}"
        if key and not os.path.exists(word):
            nearest = get_close_matches(key[1].lower(), self._keys, n=1)
            hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
            raise InputError(f"Unknown key {key[1]!r}.{hint} Choose from: {', '.join(self._keys)}.")
        return word


def open_all(options: argparse.Namespace) -> "list[xr.Dataset]":
    """The sweeps named on the command line."""
    from pipeline.statistics.combining import without_solves
    from pipeline.statistics.store import open_sweep

    datasets = [open_sweep(folder) for folder in options.sweeps]
    return [without_solves(d) if options.rates_only else d for d in datasets]


def destination(name: str) -> Path:
    """The path in `to=`, which must not lie inside a store."""
    from pipeline.statistics.store import is_store

    path = user_path(name)
    if any(map(is_store, path.resolve().parents)):
        raise InputError(f"to={name} lies inside a Zarr store. Choose a place outside it.")
    return path


def _split(name: str) -> list[str]:
    """`a,b` and `[a,b]` are two folders, unless one has that very name."""
    if os.path.exists(name):
        return [name]
    return [part for part in name.strip("[]").split(",") if part] or [name]
