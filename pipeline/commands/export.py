"""`export`: write one generated instance of a sweep to a model file."""

from pathlib import Path

import xarray as xr

import iqp_core
from iqp_core import InputError
from pipeline.cells import GENERATOR_AXES, Generated
from pipeline.commands.arguments import split_arguments
from pipeline.settings.arguments import Arguments, unknown_key, user_path
from pipeline.settings.axes import axis_values
from pipeline.settings.composition import compose_config
from pipeline.settings.sweep import out_folder
from pipeline.settings.values import whole_number
from pipeline.storage.reading import open_sweep
from pipeline.wording import plain, show

_FOLDER_KEYS = ("out", "experiment")
_KEYS = (*GENERATOR_AXES, "replicate", "to", *_FOLDER_KEYS)


def main(argv: list[str]) -> int:
    arguments = split_arguments(argv, ("--config-dir",))
    values = arguments.values
    for key in values:
        if key not in _KEYS:
            raise unknown_key(key, values[key], _KEYS)
    if not values.get("to"):
        raise InputError("Name the file to write, as in to=instance.lp.")
    naming = {key: values[key] for key in _FOLDER_KEYS if key in values}
    out = out_folder(*compose_config(Arguments(naming, config_dir=arguments.config_dir)))
    dataset = open_sweep(out)
    _check_reproducible(dataset, out)

    requested = (dataset["reduce_status"] != "not_requested").any("rules")
    cell = _chosen_cell(requested.any("replicate"), values, out)
    count = int(requested.sel(cell._asdict()).to_numpy().nonzero()[0].max()) + 1
    replicate = whole_number("replicate", values.get("replicate", "0"))
    if not 0 <= replicate < count:
        raise InputError(f"replicate={replicate} is not in the sweep: give 0 to {count - 1}.")

    seed, target = int(dataset.attrs["seed"]), user_path(values["to"])
    iqp_core.write(iqp_core.generate(**cell._asdict(), seed=seed, replicate=replicate), target)
    print(plain(f"Wrote {target}: {cell.describe(replicate)} seed={seed}"))
    return 0


def _check_reproducible(dataset: xr.Dataset, out: Path) -> None:
    if "model" in dataset.dims:
        raise InputError(f"{out} is a sweep of model files, so it has no generated instances.")
    stored = dataset.attrs["generator_version"]
    if stored != iqp_core.GENERATOR_VERSION:
        raise InputError(
            f"{out} was made by generator version {stored}, and this is version "
            f"{iqp_core.GENERATOR_VERSION}, whose instances differ. Export with the release "
            "named in the dataset's `versions` attribute."
        )


def _chosen_cell(present: xr.DataArray, values: dict[str, str], out: Path) -> Generated:
    """An axis may be left out if the others leave it only one value."""
    places = zip(present.dims, present.to_numpy().nonzero(), strict=True)
    columns = {axis: present[axis].to_numpy()[indices].tolist() for axis, indices in places}
    cells = [Generated(*row) for row in zip(*(columns[a] for a in GENERATOR_AXES), strict=True)]
    for axis in sorted(GENERATOR_AXES, key=lambda axis: axis not in values):
        options = list(dict.fromkeys(getattr(cell, axis) for cell in cells))
        wanted = axis_values(axis, values[axis]) if axis in values else options
        if len(wanted) > 1 or wanted[0] not in options:
            problem = f"{axis}={values[axis]} names no one cell" if axis in values else ""
            raise InputError(
                f"{problem or f'{axis} has several values'} in {out}. "
                f"Give {axis}= one of: {', '.join(map(show, options))}."
            )
        cells = [cell for cell in cells if getattr(cell, axis) == wanted[0]]
    return cells[0]
