"""Build the xarray dataset from the journal."""

import json
import sys
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from iqp_core import BASELINES, RULE_SETS
from pipeline import trace
from pipeline.cells import Generated, ModelFile
from pipeline.parameter_axes import unstacked
from pipeline.record import Record
from pipeline.request import Request, Work
from pipeline.schema import (
    ALL_VARIABLES,
    AXIS_NAMES,
    FORMAT_VERSION,
    PARAMETER,
    PARAMETER_OF,
    RATES,
    VARIABLES,
    with_derived,
)
from pipeline.self_check import contradiction
from pipeline.storage.code_versions import CodeVersions
from pipeline.storage.journal import Journal
from pipeline.storage.layout import Extent, folder_names, lay_out, printable
from pipeline.storage.provenance import built_in_sets, heuristics_of
from pipeline.storage.text import shortened
from pipeline.variants import links

# Text has a fixed width, so a large sweep has coarser traces, and a very large one has none.
_MOST_TRACED, _FEWEST_TRACE_POINTS = 24_000_000, 4


def build_dataset(journal: Journal, request: Request) -> xr.Dataset:
    """Every stored result, with what `request` still lacks marked as pending."""
    layout = lay_out(journal, request)
    table, heuristics = _Table(layout), heuristics_of(journal, request)
    for cell, first in layout.first_rows.items():
        table.mark_pending(slice(first, first + request.replicates.get(cell, 0)), request.work)
        for replicate, record in journal.records(cell.key, layout.replicates):
            table.enter(first + replicate, record.under(heuristics))
    table.enter_best_known(journal.fact("best_known", {}))

    dims = tuple(layout.instance_axes)
    shape = tuple(len(values) for values in layout.instance_axes.values())
    table.columns["failure"], long_failures = shortened(table.columns["failure"])
    variables = {}
    for name in list(table.columns):
        column, variable = table.columns.pop(name), ALL_VARIABLES[name]
        column = column if variable.blank is None else column.astype(str)
        attributes = {"long_name": variable.long_name, "units": variable.units}
        values = column.reshape(shape + column.shape[1:])
        variables[name] = (dims + variable.dims, values, attributes)
    axes = layout.instance_axes | table.axes
    # What we say of n or capacity need not hold for a user's own parameter of that name.
    own = [cell for cell in layout.first_rows if isinstance(cell, Generated) and cell.code]
    names = AXIS_NAMES | {name: PARAMETER for cell in own for name in cell.values}
    coordinates = {
        axis: _coordinate(names.get(axis, PARAMETER), axis, values) for axis, values in axes.items()
    }
    if request.of_models:
        digests = [cell.key for cell in layout.first_rows]
        coordinates["model_hash"] = _coordinate(AXIS_NAMES["model_hash"], "model", digests)
        folders = folder_names([cell for cell in layout.first_rows if isinstance(cell, ModelFile)])
        coordinates["folder"] = _coordinate(AXIS_NAMES["folder"], "model", folders)
    attributes = _attributes(journal, request, layout) | long_failures
    attributes |= {"heuristics": json.dumps(heuristics)} if heuristics else {}
    attributes |= {"not_applicable": json.dumps(table.declined)} if table.declined else {}
    dataset = xr.Dataset(variables, coordinates, attributes)
    # The results of a rule set or solver may all have been set aside with an edited family.
    for axis, state in (("rules", dataset.reduce_status), ("solver", dataset.status)):
        is_used = (state != "not_requested").any([dim for dim in state.dims if dim != axis])
        if is_used.any() and not is_used.all():
            dataset = dataset.isel({axis: is_used.values})
    return unstacked(with_derived(dataset.drop_vars(["certified", "keeps_optimum"])))


class _Table:
    """The dataset's variables, with the instance axes flattened into rows."""

    def __init__(self, layout: Extent) -> None:
        self.axes = {"rules": layout.rules, "solver": layout.solvers, "rule": layout.rule_names}
        self._rules, self._solver, self._rule = (
            {label: i for i, label in enumerate(labels)} for labels in self.axes.values()
        )
        self._layout, self.declined = layout, dict[str, str]()
        self._completed = [cache(partial(layout.parameters.completed, dim=d)) for d in PARAMETER_OF]
        self._trace_points = _MOST_TRACED // (layout.entries * trace.CHARACTERS_PER_POINT)
        self.columns: dict[str, np.ndarray] = {}
        for name in VARIABLES:
            self._column(name)

    def _column(self, name: str) -> np.ndarray:
        if name not in self.columns:
            variable = ALL_VARIABLES[name]
            shape = (self._layout.rows, *(len(self.axes[dim]) for dim in variable.dims))
            self.columns[name] = np.empty(shape, float if variable.blank is None else object)
            self.columns[name].fill(np.nan if variable.blank is None else variable.blank)
        return self.columns[name]

    def mark_pending(self, rows: slice, work: Work) -> None:
        for step in work.steps:
            at = rows, self._rules[self._completed[0](step.rules)]
            self.columns["reduce_status"][at] = "pending"
            if step.solver:
                self.columns["status"][*at, self._solver[self._completed[1](step.solver)]] = (
                    "pending"
                )

    def enter_best_known(self, known: dict[str, list[float]]) -> None:
        for cell, row in self._layout.first_rows.items():
            for name, value in zip(
                ("best_known", "best_known_rounding"), known.get(cell.key, ()), strict=False
            ):
                self._column(name)[row] = value

    def enter(self, row: int, record: Record) -> None:
        if self._layout.parameters.axes:
            record = record.relabelled(*self._completed)
        self._enter_failures(row, record)
        if record.shape is not None:
            self.columns["objective_sense"][row] = -1 if record.shape.maximize else 1
            self.columns["variable_count"][row] = record.shape.variables
            self._enter_reductions(row, record)
            self._enter_solves(row, record)

    def _enter_failures(self, row: int, record: Record) -> None:
        for step in record.failures:
            if step.action == "solve":
                at = row, self._rules[step.rules], self._solver[step.solver]
                self.columns["status"][at] = "failed"
            else:
                self.columns["reduce_status"][row, self._rules[step.rules]] = "failed"
        reasons = dict.fromkeys(filter(None, (contradiction(record), *record.failures.values())))
        if reasons:
            self.columns["failure"][row] = printable("; ".join(reasons))

    def _enter_reductions(self, row: int, record: Record) -> None:
        columns = self.columns
        for rules, reduced in record.reductions.items():
            if record.rejected(rules):
                continue
            at = row, self._rules[rules]
            if reduced.declined:
                columns["reduce_status"][at] = "not_applicable"
                columns["status"][at][columns["status"][at] == "pending"] = "not_applicable"
                self.declined.setdefault(rules, reduced.declined)
                continue
            columns["reduce_status"][at] = "done"
            for name, rate in zip(RATES, record.rates(rules), strict=True):
                columns[f"{name}_rate"][at] = rate
            columns["remaining"][at] = reduced.remaining
            columns["reduce_seconds"][at] = reduced.seconds
            if reduced.verified:
                columns["verified"][at] = 1
            removed_by = columns["removed_by"][at]
            removed_by.fill(0)
            for rule, count in reduced.removed_by.items():
                removed_by[self._rule[rule]] = count

    def _enter_solves(self, row: int, record: Record) -> None:
        columns = self.columns
        for solved in record.solves:
            at = row, self._rules[solved.rules], self._solver[solved.solver]
            if record.rejected(solved.rules):
                columns["status"][at] = "failed"
                continue
            columns["status"][at] = sys.intern(solved.status)
            columns["objective"][at] = solved.objective
            columns["bound"][at] = solved.bound
            columns["solve_seconds"][at] = solved.seconds
            columns["nodes"][at] = solved.nodes
            columns["support"][at] = solved.support
            columns["reused"][at] = solved.reused
            columns["time_limit"][at] = solved.time_limit
            if solved.trace and self._trace_points >= _FEWEST_TRACE_POINTS:
                points = trace.points_of(solved.trace)
                points = trace.thinned(points, self._trace_points, solved.objective or 0)
                self._column("solve_trace")[at] = trace.as_text(points)


def _coordinate(name: str, dim: str, values: list[Any]) -> tuple[str, np.ndarray, dict[str, str]]:
    labels = [printable(value) if isinstance(value, str) else value for value in values]
    return dim, np.array(labels), {"long_name": name}


def _attributes(journal: Journal, request: Request, layout: Extent) -> dict[str, Any]:
    commands = [printable(command) for command in journal.fact("commands")]
    rule_set_versions = journal.fact("rule_set_versions")
    sets = [
        name
        for name in (*RULE_SETS, *BASELINES)
        if name in built_in_sets(layout.rules) - journal.code.keys()
    ]
    labels = (*layout.instance_axes.get("family", ()), *layout.rules, *layout.solvers)
    names = {name for label in labels for name in links(label)}
    return {
        "format_version": FORMAT_VERSION,
        "seed": request.seed,
        "generator_version": journal.fact("generator_version"),
        "command": commands[-1],
        "commands": json.dumps(commands),
        "config": json.dumps(journal.fact("config")),
        "versions": json.dumps(journal.fact("versions")),
        "rule_set_versions": json.dumps({name: rule_set_versions[name] for name in sets}),
        **{key: json.dumps(value) for key, value in CodeVersions(journal).describe(names).items()},
    }
