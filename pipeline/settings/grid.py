"""Expand the generator's axes, and any pairs, into cells."""

import itertools
import math
from collections.abc import Collection
from typing import Any

from iqp_core import InputError, check_parameters
from pipeline.cells import GENERATOR_AXES, Generated
from pipeline.settings.axes import axis_values
from pipeline.wording import show

MAX_CELLS = 20_000
Axes = dict[str, list[Any]]


def generated_cells(axes: Axes, pairs: Any, typed: Collection[str]) -> list[Generated]:
    """The product of the axes, or one product for each of `pairs`, whose values replace theirs.

    A paired axis that was `typed` on the command line selects among the pairs instead.
    """
    blocks = [axes] if pairs is None else _paired_blocks(axes, pairs, typed)
    count = sum(math.prod(len(block[axis]) for axis in GENERATOR_AXES) for block in blocks)
    if count > MAX_CELLS:
        raise InputError(
            f"The grid has {count:,} cells; the limit is {MAX_CELLS:,}. Sweep fewer values, "
            "or split the sweep over several folders with out=."
        )
    products = (itertools.product(*(block[axis] for axis in GENERATOR_AXES)) for block in blocks)
    cells = list(dict.fromkeys(Generated(*values) for product in products for values in product))
    for cell in cells:
        check_parameters(*cell)
    if pairs is not None:
        _check_selection(cells, {axis: axes[axis] for axis in GENERATOR_AXES if axis in typed})
    return cells


def _paired_blocks(axes: Axes, pairs: Any, typed: Collection[str]) -> list[Axes]:
    entries = pairs if isinstance(pairs, list) else [pairs]
    if not entries or not all(
        isinstance(entry, dict) and set(entry) <= set(GENERATOR_AXES) for entry in entries
    ):
        raise InputError(
            "pairs must be a list such as 'pairs=[{n:10,m:2},{n:50,m:[5,10]}]', "
            f"with keys among {', '.join(GENERATOR_AXES)}."
        )
    blocks = []
    for entry in entries:
        block = dict(axes)
        for axis, given in entry.items():
            values = axis_values(axis, given)
            block[axis] = [value for value in values if axis not in typed or value in axes[axis]]
        blocks.append(block)
    return blocks


def _check_selection(cells: list[Generated], selection: Axes) -> None:
    for axis, values in selection.items():
        present = {getattr(cell, axis) for cell in cells}
        for value in values:
            if value not in present:
                raise InputError(
                    f"{axis}={show(value)} selects none of the experiment's pairs. "
                    "Add pairs=null to sweep every combination of the axes instead."
                )
