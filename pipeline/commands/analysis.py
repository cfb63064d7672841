"""The keys that `aggregate` and `report` share."""

import os
from collections.abc import Sequence
from pathlib import Path, PurePath

import numpy as np
import xarray as xr

from iqp_core import InputError
from pipeline.commands.arguments import split_arguments
from pipeline.settings.arguments import user_path
from pipeline.settings.best_known import read_best_known
from pipeline.statistics.combining import without_solves
from pipeline.statistics.intervals import check_interval
from pipeline.statistics.rows import with_all_axes
from pipeline.storage.reading import is_store, is_url, open_sweep


class Analysis:
    def __init__(self, argv: Sequence[str], *own_keys: str) -> None:
        keys = ("out", "experiment", "method", "level", "to", "best_known", *own_keys)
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
        datasets = (with_all_axes(open_sweep(sweep)) for sweep in self.sweeps)
        return [without_solves(dataset) if self.rates_only else dataset for dataset in datasets]

    def with_best_known(self, dataset: xr.Dataset) -> xr.Dataset:
        """The file's values take the place of any that the sweep was given."""
        if "best_known" not in self.values:
            return dataset
        names = dataset.model.values.tolist() if "model" in dataset.dims else []
        folders = (
            dataset.folder.values.tolist() if "folder" in dataset.coords else [""] * len(names)
        )
        paths = [
            max(name, f"{folder}/{PurePath(name).name}", key=len)
            for name, folder in zip(names, folders, strict=True)
        ]
        known = read_best_known(self.values["best_known"], paths)
        values, rounding = np.array([known.get(path, (np.nan, np.nan)) for path in paths]).T
        return dataset.assign(best_known=("model", values), best_known_rounding=("model", rounding))


def _split(name: str) -> list[str]:
    """`a,b` and `[a,b]` are two folders, unless one has that very name."""
    if os.path.exists(name):
        return [name]
    return [part for part in name.strip("[]").split(",") if part] or [name]
