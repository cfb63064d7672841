"""Pick one cell of a sweep by as many of its values as it takes."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from iqp_core import InputError
from pipeline.cells import Cell, Generated, ModelFile
from pipeline.schema import ordered_axes
from pipeline.storage.layout import short_names
from pipeline.wording import show


def choose_cell(
    cells: dict[Cell, int], wanted: Mapping[str, list[Any]], replicate: int, out: Path
) -> Cell:
    """An axis may be left out if the others leave it only one value."""
    models = short_names({cell for cell in cells if isinstance(cell, ModelFile)})
    left: dict[Cell, dict[str, Any]] = {model: {"model": name} for name, model in models.items()}
    left |= {cell: cell.axes for cell in cells if isinstance(cell, Generated)}
    axes = ordered_axes(axis for values in left.values() for axis in values)
    for axis in wanted.keys() - axes:
        nearest = get_close_matches(axis.lower(), [*axes, "replicate", "out"], n=1)
        hint = f" Did you mean {nearest[0]}={show(wanted[axis][0])}?" if nearest else ""
        raise InputError(f"Unknown key {axis!r}.{hint} The axes in {out} are: {', '.join(axes)}.")
    for axis in sorted(axes, key=lambda axis: axis not in wanted):
        options = list(dict.fromkeys(show(v[axis]) for v in left.values() if axis in v))
        chosen = [show(value) for value in wanted.get(axis, ()) if show(value) in options]
        if axis in wanted and not options:
            raise InputError(f"That family does not take {axis}. Leave it out.")
        if (axis in wanted and not chosen) or (axis not in wanted and len(options) > 1):
            fault = f"{axis}={show(wanted[axis][0])} names no one cell" if axis in wanted else ""
            raise InputError(
                f"{fault or f'{axis} has several values'} in {out}. "
                f"Give {axis}= one of: {', '.join(options)}."
            )
        if chosen:
            left = {c: v for c, v in left.items() if axis in v and show(v[axis]) == chosen[0]}
    cell = next(iter(left))
    if not 0 <= replicate < cells[cell]:
        raise InputError(f"replicate={replicate} is not in the sweep: give 0 to {cells[cell] - 1}.")
    return cell
