"""The dataset's axes: those of the latest command, and of every result stored before it."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from iqp_core import FAMILIES, RULE_NAMES, RULE_SETS, SOLVERS, InputError
from pipeline.cells import Cell, Generated, ModelFile
from pipeline.request import Parameters, Request
from pipeline.schema import NOT_TAKEN, as_labels, ordered_axes, value_rank
from pipeline.storage.journal import Journal
from pipeline.storage.provenance import built_in_sets
from pipeline.variants import Variant, axes_of, grouped
from pipeline.wording import show

MAX_ENTRIES = 4_000_000
# NumPy has room for few more.
MAX_PARAMETERS = 24


@dataclass(frozen=True)
class Extent:
    """`first_rows` places each cell's replicate 0 among the instance axes, flattened."""

    instance_axes: dict[str, list[Any]]
    rules: list[str]
    solvers: list[str]
    rule_names: list[str]
    first_rows: dict[Cell, int]
    replicates: int
    parameters: Parameters

    @property
    def rows(self) -> int:
        return math.prod(len(values) for values in self.instance_axes.values())

    @property
    def entries(self) -> int:
        return self.rows * _grid_size(self.rules) * _grid_size(self.solvers)

    def check_size(self) -> None:
        varied = [*axes_of(self.rules), *axes_of(self.solvers)]
        for axis in (a for a in varied if a in self.instance_axes or varied.count(a) > 1):
            raise InputError(
                f"In this folder, {axis} would belong to two of a family, a rule and a solver. "
                f"Put the function's name in front, as in peel.{axis}=, or choose another out=."
            )
        if len(self.instance_axes) - 2 + len(varied) > MAX_PARAMETERS:
            raise InputError(f"A folder takes up to {MAX_PARAMETERS} parameters. Use fewer.")
        if (entries := self.entries) > MAX_ENTRIES:
            raise InputError(
                f"The dataset would have {entries:,} entries (the product of its axes' lengths, "
                f"with what the folder already holds); the limit is {MAX_ENTRIES:,}. "
                "Sweep fewer values, or split the sweep over several folders with out=."
            )


def _grid_size(labels: list[str]) -> int:
    variants = list(map(Variant.of, labels))
    values = ({show(s.get(axis, NOT_TAKEN)) for _, s in variants} for axis in axes_of(labels))
    return len({name for name, _ in variants}) * math.prod(map(len, values))


def lay_out(journal: Journal, request: Request) -> Extent:
    extents = cells_of(journal, request)
    replicates = max(extents.values())
    first_rows: dict[Cell, int]
    if request.of_models:
        names = short_names({cell for cell in extents if isinstance(cell, ModelFile)})
        axes: dict[str, list[Any]] = {"model": sorted(names)}
        first_rows = {names[name]: row for row, name in enumerate(axes["model"])}
    else:
        axes, rows = _grid([cell for cell in extents if isinstance(cell, Generated)])
        first_rows = {cell: row * replicates for cell, row in zip(extents, rows, strict=True)}
        axes["replicate"] = list(range(replicates))
    parameters = Parameters(*journal.fact("parameters", ())).joined(request.parameters)
    rules, solvers = (
        [parameters.completed(label, dim) for label in {*asked, *journal.labels(dim)}]
        for dim, asked in (("rules", request.work.rules), ("solver", request.work.solvers))
    )
    return Extent(
        axes,
        _in_order(rules, RULE_SETS),
        _in_order(solvers, SOLVERS) or ["none"],
        _in_order({*_rules_shown(journal, request), *journal.labels("rule")}, RULE_NAMES),
        first_rows,
        replicates,
        parameters,
    )


def _rules_shown(journal: Journal, request: Request) -> Sequence[str]:
    """Those that only `presolve` has would add much to every sweep that does not use it."""
    is_used = "presolve" in built_in_sets({*request.work.rules, *journal.labels("rules")})
    return RULE_NAMES if is_used else RULE_NAMES[: RULE_NAMES.index("narrowing") + 1]


def cells_of(journal: Journal, request: Request) -> dict[Cell, int]:
    """Each cell that was asked for or has results, with its number of replicates."""
    extents = journal.extents()
    stored: list[Cell]
    if request.of_models:
        stored = [
            m for entry in journal.fact("models", []) if (m := ModelFile(*entry)).key in extents
        ]
    else:
        cells = (Generated.from_plain(json.loads(key)) for key in extents)
        stored = [cell for cell in cells if cell.code == journal.code.get(cell.family, "")]
    asked = request.replicates
    return {cell: max(asked.get(cell, 0), extents.get(cell.key, 0)) for cell in (*asked, *stored)}


def _grid(cells: list[Generated]) -> tuple[dict[str, list[Any]], list[int]]:
    """The labels along each axis, and each cell's place among all their combinations."""
    axes, rows = {}, [0] * len(cells)
    for axis in ordered_axes(name for cell in cells for name in cell.axes):
        values = [cell.axes.get(axis, NOT_TAKEN) for cell in cells]
        labels = as_labels(values)
        ranked = sorted(zip(values, labels, strict=True), key=lambda pair: value_rank(pair[0]))
        axes[axis] = list(dict.fromkeys(label for _, label in ranked))
        if axis == "family":
            axes[axis] = _in_order(labels, FAMILIES)
        place = {label: i for i, label in enumerate(axes[axis])}
        rows = [row * len(place) + place[label] for row, label in zip(rows, labels, strict=True)]
    for cell, row in zip(cells, rows, strict=True) if len(set(rows)) < len(rows) else ():
        if rows.count(row) > 1:
            raise InputError(
                f"Two cells would both be labelled {cell.describe(0)}, as 1 and '1' are. "
                "Give such a value in one form, or choose another folder with out=."
            )
    return axes, rows


def _in_order(labels: Iterable[str], usual: Sequence[str]) -> list[str]:
    place = {label: (*usual, name := Variant.of(label).name).index(name) for label in labels}
    return grouped(sorted(place, key=lambda label: (place[label], label)))


def short_names(models: set[ModelFile]) -> dict[str, ModelFile]:
    """Name each model by its file, with as many folders in front as tell it from the others."""
    names: dict[str, ModelFile] = {}
    depth = 1
    while models:
        tails = {model: _tail(model, depth) for model in models}
        uses = Counter(tails.values())
        names.update({tail: model for model, tail in tails.items() if uses[tail] == 1})
        models = {model for model, tail in tails.items() if uses[tail] > 1}
        depth += 1
    return names


def folder_names(models: Sequence[ModelFile]) -> list[str]:
    """Each one's folder, named as files are."""
    folders = [ModelFile(str(PurePath(model.path).parent), "") for model in models]
    names = {folder: name for name, folder in short_names(set(folders)).items()}
    return [names[folder] for folder in folders]


def _tail(model: ModelFile, depth: int) -> str:
    parts = PurePath(model.path).parts
    tail = PurePath(*parts[-depth:]).as_posix()
    # While a file is being edited, two versions of it can share the whole path.
    return printable(tail if depth <= len(parts) else f"{tail}@{model.key}")


def printable(text: str) -> str:
    """Text that encodes as UTF-8, which a file name from another encoding does not."""
    return text.encode(errors="backslashreplace").decode()
