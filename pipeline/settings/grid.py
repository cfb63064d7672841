"""Expand each family's axes, and any pairs, into cells."""

import itertools
import math
from collections.abc import Collection
from typing import Any

from iqp_core import Family, InputError
from pipeline.cells import USUAL_PARAMETERS, Generated
from pipeline.settings.axes import axis_values
from pipeline.settings.functions import Functions
from pipeline.settings.keys import may_be_parameter
from pipeline.wording import show

MAX_CELLS = 20_000
NAMED_CORRELATIONS = {"uncorrelated": 0.0, "strong": 1.0}
Axes = dict[str, list[Any]]


def generated_cells(
    given: Axes, usual: Axes, pairs: list[Axes], typed: Collection[str], functions: Functions
) -> list[Generated]:
    """For each of `pairs`, whose values replace those `given`, the product of each family's axes.

    A parameter that is not given has the function's default, or else its `usual` values. A paired
    axis that was `typed` on the command line selects among the pairs instead.
    """
    blocks: list[tuple[Family, Axes]] = []
    for pair in pairs or [{}]:
        wanted = [functions.family(name) for name in given["family"] if "family" in typed]
        for family in map(functions.family, (given | pair)["family"]):
            if not wanted or any(family.name == other.name for other in wanted):
                blocks.append((family, _block(family, given, usual, pair, typed)))
    count = sum(math.prod(map(len, block.values())) for _, block in blocks)
    if count > MAX_CELLS:
        raise InputError(
            f"The grid has {count:,} cells; the limit is {MAX_CELLS:,}. Sweep fewer values, "
            "or split the sweep over several folders with out=."
        )
    cells = [
        Generated(
            family.name,
            family.complete(dict(zip(block, values, strict=True))),
            functions.code.get(family.name, ""),
        )
        for family, block in blocks
        for values in itertools.product(*block.values())
    ]
    for axis in (axis for axis in given if pairs and axis in typed):
        _check_selection(axis, given[axis], cells, [family for family, _ in blocks], functions)
    return list(dict.fromkeys(cells))


def read_pairs(pairs: Any) -> list[Axes]:
    entries = pairs if isinstance(pairs, list) else [pairs]
    if pairs is None:
        return []
    if not entries or not all(isinstance(e, dict) and all(map(_can_pair, e)) for e in entries):
        raise InputError(
            "pairs must be a list such as 'pairs=[{n:10,m:2},{n:50,m:[5,10]}]', "
            "whose keys are family and the families' parameters."
        )
    # A parameter's text stands as it is, even with a comma in it.
    return [
        {axis: axis_values(axis, [v] if may_be_parameter(axis) else v) for axis, v in e.items()}
        for e in entries
    ]


def _can_pair(key: Any) -> bool:
    return key in ("family", *USUAL_PARAMETERS) or may_be_parameter(str(key))


def _block(family: Family, given: Axes, usual: Axes, pair: Axes, typed: Collection[str]) -> Axes:
    axes = {axis: usual[axis] for axis in usual if axis not in family.defaults} | given | pair
    block = {axis: _typed(family, axis, axes[axis]) for axis in family.kinds if axis in axes}
    for axis in block.keys() & pair.keys() & set(typed):
        selected = _typed(family, axis, given[axis])
        block[axis] = [value for value in block[axis] if value in selected]
    return block


def _typed(family: Family, axis: str, values: list[Any]) -> list[Any]:
    if axis == "correlation" and family.kinds[axis] is float:
        values = [NAMED_CORRELATIONS.get(str(value).lower(), value) for value in values]
        for value in (value for value in values if isinstance(value, str)):
            raise InputError(f"{axis}={value} is not valid: give a number, uncorrelated or strong.")
    # By their spelling, since to Python true is 1.
    return list({repr(v): v for v in (family.typed(axis, value) for value in values)}.values())


def _check_selection(
    axis: str, values: list[Any], cells: list[Generated], families: list[Family], names: Functions
) -> None:
    present = {cell.axes[axis] for cell in cells if axis in cell.axes}
    takers = {family.name: family for family in families if axis in family.kinds}.values()
    for value in values:
        forms = [_typed(family, axis, [value])[0] for family in takers]
        forms += [names.family(value).name] if axis == "family" else []
        if forms and present.isdisjoint(forms):
            raise InputError(
                f"{axis}={show(value)} selects none of the experiment's pairs. "
                "Add pairs=null to sweep every combination of the axes instead."
            )
