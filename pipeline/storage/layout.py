"""The dataset's axes: those of the latest command, and of every result stored before it."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from iqp_core import FAMILIES, RULE_NAMES, RULE_SETS, SOLVERS, InputError
from pipeline.cells import GENERATOR_AXES, Cell, Generated, Model
from pipeline.request import Request
from pipeline.storage.journal import Journal

MAX_ENTRIES = 4_000_000


@dataclass(frozen=True)
class Layout:
    """`first_rows` places each cell's replicate 0 among the instance axes, flattened."""

    instance_axes: dict[str, list[Any]]
    rules: list[str]
    solvers: list[str]
    rule_names: list[str]
    first_rows: dict[Cell, int]
    replicates: int

    @property
    def rows(self) -> int:
        return math.prod(len(values) for values in self.instance_axes.values())

    def check_size(self) -> None:
        entries = self.rows * len(self.rules) * len(self.solvers)
        if entries > MAX_ENTRIES:
            raise InputError(
                f"The dataset would have {entries:,} entries (the product of its axes' lengths, "
                f"with what the folder already holds); the limit is {MAX_ENTRIES:,}. "
                "Sweep fewer values, or split the sweep over several folders with out=."
            )


def lay_out(journal: Journal, request: Request) -> Layout:
    extents = journal.extents()
    replicates = max([*extents.values(), *request.replicates.values()])
    first_rows: dict[Cell, int]
    if request.of_models:
        known = [Model(*entry) for entry in journal.fact("models", [])]
        asked = [cell for cell in request.replicates if isinstance(cell, Model)]
        names = _short_names({*asked, *(model for model in known if model.key in extents)})
        axes: dict[str, list[Any]] = {"model": sorted(names)}
        first_rows = {names[name]: row for row, name in enumerate(axes["model"])}
    else:
        cells = {*request.replicates, *(Generated(*json.loads(key)) for key in extents)}
        axes = {axis: sorted({getattr(cell, axis) for cell in cells}) for axis in GENERATOR_AXES}
        axes["family"] = _in_order(axes["family"], FAMILIES)
        places = [{value: i for i, value in enumerate(values)} for values in axes.values()]
        first_rows = {cell: _flat_index(cell, places) * replicates for cell in cells}
        axes["replicate"] = list(range(replicates))
    return Layout(
        axes,
        _in_order({*request.work.rules, *journal.labels("rules")}, RULE_SETS),
        _in_order({*request.work.solvers, *journal.labels("solver")}, SOLVERS) or ["none"],
        _in_order({*RULE_NAMES, *journal.labels("rule")}, RULE_NAMES),
        first_rows,
        replicates,
    )


def _flat_index(cell: Cell, places: list[dict[Any, int]]) -> int:
    index = 0
    for value, place in zip(cell, places, strict=True):
        index = index * len(place) + place[value]
    return index


def _in_order(labels: Iterable[str], usual: Sequence[str]) -> list[str]:
    present = set(labels)
    return [label for label in usual if label in present] + sorted(present.difference(usual))


def _short_names(models: set[Model]) -> dict[str, Model]:
    """Name each model by its file, with as many folders in front as tell it from the others."""
    names: dict[str, Model] = {}
    depth = 1
    while models:
        tails = {model: _tail(model, depth) for model in models}
        uses = Counter(tails.values())
        names.update({tail: model for model, tail in tails.items() if uses[tail] == 1})
        models = {model for model, tail in tails.items() if uses[tail] > 1}
        depth += 1
    return names


def _tail(model: Model, depth: int) -> str:
    parts = PurePath(model.path).parts
    tail = PurePath(*parts[-depth:]).as_posix()
    # While a file is being edited, two versions of it can share the whole path.
    return printable(tail if depth <= len(parts) else f"{tail}@{model.digest}")


def printable(text: str) -> str:
    """Text that encodes as UTF-8, which a file name from another encoding does not."""
    return text.encode(errors="backslashreplace").decode()
