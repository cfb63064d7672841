"""One instance of a stored sweep: its problem, what was removed from it, and its best point."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import iqp_core
from iqp_core import InputError, OwnFunction, Problem
from iqp_core.user_functions import is_library
from pipeline.cells import Cell, Generated, ModelFile
from pipeline.record import Record, unpack
from pipeline.storage import folder
from pipeline.storage.choosing import choose_cell
from pipeline.storage.layout import cells_of
from pipeline.storage.reading import open_sweep
from pipeline.user_code.parcel import Parcel
from pipeline.user_code.searching import searching


@dataclass(frozen=True, eq=False)
class Instance:
    """`fixed[rules]` is {index: value} for the variables that a rule set fixed.

    `x` is the best point of any solve, and `is_optimal` says that one proved it so without the
    help of an uncertified rule. `x` and `objective` are None if no point is stored.
    """

    problem: Problem
    fixed: dict[str, dict[int, int]]
    x: np.ndarray | None
    objective: float | None
    is_optimal: bool
    # Those that `presolve` removed with no constant value.
    dependent: dict[str, list[int]] = field(default_factory=dict)

    @property
    def removed(self) -> dict[str, list[int]]:
        return {
            k: sorted([*values, *self.dependent.get(k, ())]) for k, values in self.fixed.items()
        }


@dataclass(frozen=True)
class Stored:
    cell: Cell
    replicate: int
    seed: int
    record: Record

    def problem(self, family: OwnFunction | None = None, beside: Path | None = None) -> Problem:
        """Draws or reads it again. A user's family is `family`, or is imported by its name."""
        cell = self.cell
        if isinstance(cell, ModelFile):
            return _read_again(cell)
        if not cell.code:
            return iqp_core.generate(**cell.axes, seed=self.seed, replicate=self.replicate)
        with searching(beside):
            family = family or _imported(cell.family)
            stored = self.record.shape.fingerprint if self.record.shape else ""
            draw = cell.values, self.seed, self.replicate
            # An edit that leaves this instance as it was does no harm.
            if stored and (problem := _draw(family, *draw)).fingerprint.startswith(stored):
                return problem
            # In a process like a worker's, a set of strings has the order that it had there.
            parcel = Parcel()
            digests = parcel.add(family)
            if stored or cell.code in (digests.current, *(digests.released or ())):
                problem = parcel.call_apart(_draw, family.name, *draw)
                if problem.fingerprint.startswith(stored):
                    return problem
        raise InputError(
            f"{cell.family} no longer gives the instance that the sweep stored. "
            "Put its code and data back as they were, or run the sweep again."
        )

    def instance(self, family: OwnFunction | None = None, beside: Path | None = None) -> Instance:
        problem, record = self.problem(family, beside), self.record
        try:
            fixed = {
                # Format 1 kept no removals, but its rule sets repeat theirs.
                rules: iqp_core.reduce(problem, rules).fixed
                if reduced.fixed is None and rules in iqp_core.RULE_SETS
                else unpack(reduced.fixed or "", problem.n)
                for rules, reduced in record.reductions.items()
                if not (record.rejected(rules) or reduced.declined)
            }
            dependent = {k: [*unpack(r.dependent, problem.n)] for k, r in record.reductions.items()}
            points = [_point(s.x, problem) for s in record.solves if s.x is not None]
        except (ValueError, IndexError, zlib.error) as error:
            raise InputError(f"The stored solution is damaged ({error}). Restore a copy.") from None
        if not points:
            return Instance(problem, fixed, None, None, False, dependent)
        x = (max if problem.maximize else min)(points, key=problem.exact_objective)
        value = problem.objective(x)
        proofs = (s for s in record.solves if s.rules in iqp_core.RULE_SETS and s.rules in fixed)
        is_optimal = any(s.status == "optimal" and s.objective == value for s in proofs)
        return Instance(problem, fixed, x, value, is_optimal, dependent)


def find_instance(out: Path, wanted: Mapping[str, list[Any]], replicate: int) -> Stored:
    """`wanted` has, for some axes, the ways in which its one value may be written."""
    if (out / folder.JOURNAL).is_file():
        with folder.reading(out) as journal:
            if request := journal.request():
                if not request.of_models:
                    _check_generator(journal.fact("generator_version"), out)
                cell = choose_cell(cells_of(journal, request), wanted, replicate, out)
                (record,) = journal.look_up([(cell.key, replicate)])
                return Stored(cell, replicate, request.seed, record)
    dataset = open_sweep(out)
    if "model" in dataset.dims or json.loads(dataset.attrs.get("own_code", "{}")):
        raise InputError(f"This needs the sweep's {folder.JOURNAL}, which is not in {out}.")
    _check_generator(dataset.attrs["generator_version"], out)
    cell = choose_cell(_cells_in(dataset), wanted, replicate, out)
    return Stored(cell, replicate, int(dataset.attrs["seed"]), Record())


def _draw(family: OwnFunction, values: dict[str, Any], seed: int, replicate: int) -> Problem:
    return iqp_core.Family.of(family).draw(values, seed, replicate)


def _cells_in(dataset: Any) -> dict[Cell, int]:
    asked = (dataset.reduce_status != "not_requested").any("rules").to_series()
    cells: dict[Cell, int] = {}
    for labels in asked[asked].index.to_frame().to_dict("records"):
        family = iqp_core.Family.of(labels["family"]) if "." not in labels["family"] else None
        if family:
            values = family.complete({name: labels[name] for name in family.kinds})
            cells[Generated(family.name, values)] = labels["replicate"] + 1
    return cells


def _check_generator(stored: int, out: Path) -> None:
    if stored != iqp_core.GENERATOR_VERSION:
        raise InputError(
            f"{out} was made by generator version {stored}, and this is version "
            f"{iqp_core.GENERATOR_VERSION}, whose instances differ. Export with the release "
            "named in the dataset's `versions` attribute."
        )


def _imported(name: str) -> OwnFunction:
    """A folder may be a stranger's, so the name in it does not get to choose from the libraries."""
    module, dot, _ = name.partition(".")
    spec = find_spec(module) if dot and module.isidentifier() else None
    if not dot or "(" in name:
        raise InputError(f"{name} cannot be imported. From Python, give the function as family=.")
    if spec and spec.origin and (not spec.has_location or is_library(spec.origin)):
        raise InputError(f"{name} is an installed function. To run it, give family={name}.")
    return OwnFunction.of(name)


def _read_again(model: ModelFile) -> Problem:
    problem = iqp_core.read(model.path, model.format or None)
    if hashlib.sha256(Path(model.path).read_bytes()).hexdigest() != model.digest:
        raise InputError(f"{model.path} has changed since the sweep. Put it back as it was.")
    return problem


def _point(packed: str, problem: Problem) -> np.ndarray:
    values = unpack(packed, problem.n)
    x = np.zeros(problem.n, dtype=np.int64)
    x[list(values)] = list(values.values())
    if not problem.is_feasible(x):
        raise ValueError("its point is not feasible")
    return x
