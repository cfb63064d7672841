"""The keys that `aggregate` and `report` share."""

import os
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from iqp_core import InputError
from pipeline.commands.arguments import split_arguments
from pipeline.settings.arguments import user_path
from pipeline.statistics.combining import without_solves
from pipeline.statistics.intervals import check_interval
from pipeline.storage.reading import is_store, is_url, open_sweep


class Analysis:
    def __init__(self, argv: Sequence[str], *own_keys: str) -> None:
        keys = ("out", "experiment", "method", "level", "to", *own_keys)
        arguments = split_arguments(argv, ["--rates-only"], keys)
        self.values = values = arguments.values
        self.rates_only = bool(arguments.flags)
        self.method, level = values.get("method", "auto"), values.get("level", "0.95")
        try:
            self.level = float(level)
        except ValueError:
            raise InputError(f"level={level} is not valid: give a number, such as 0.95.") from None
        check_interval(self.method, self.level)
        names = [part for name in arguments.folders for part in _split(name)]
        default = Path("outputs", Path(values.get("experiment") or "default").stem)
        self.sweeps = [name if is_url(name) else user_path(name) for name in names] or [default]
        self.to = user_path(values["to"]) if "to" in values else None
        if self.to and any(map(is_store, self.to.resolve().parents)):
            raise InputError(f"to={self.to} lies inside a Zarr store. Choose a place outside it.")

    def choice(self, key: str, choices: Sequence[str]) -> str | None:
        if (value := self.values.get(key)) not in (None, *choices):
            raise InputError(f"{key}={value} is not known. Choose from: {', '.join(choices)}.")
        return value

    def open_all(self) -> list[xr.Dataset]:
        datasets = map(open_sweep, self.sweeps)
        return [without_solves(dataset) if self.rates_only else dataset for dataset in datasets]


def _split(name: str) -> list[str]:
    """`a,b` and `[a,b]` are two folders, unless one has that very name."""
    if os.path.exists(name):
        return [name]
    return [part for part in name.strip("[]").split(",") if part] or [name]
