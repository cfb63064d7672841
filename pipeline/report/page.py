"""The report: one page that needs nothing but itself."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.parameter_axes import parameter_axes
from pipeline.report.comparison_figures import Overlay
from pipeline.report.comparison_findings import loss_findings, solver_findings
from pipeline.report.findings import findings
from pipeline.report.parameter_figures import loss_figure, parameter_figure
from pipeline.report.rate_figures import ceiling_figure, rate_figure, rules_figure
from pipeline.report.sheet import Drawing
from pipeline.report.solving_figures import proved_figure, time_figure
from pipeline.report.style import figure_style
from pipeline.schema import heuristic_rule_sets, json_attribute, ordered_values
from pipeline.statistics.combining import cut_note
from pipeline.statistics.comparison import solver_table
from pipeline.statistics.effect_sizes import effects
from pipeline.statistics.heuristic_loss import losses
from pipeline.statistics.paired import gains, speedups
from pipeline.statistics.rows import (
    cell_axes,
    has_failed,
    rows_of,
    solvers_used,
    values_along,
    varying_axes,
    with_all_axes,
)
from pipeline.statistics.runs import Runs
from pipeline.statistics.summary import summarize
from pipeline.tables import display
from pipeline.tables.closing import (
    axes_to_pool,
    baseline_notes,
    beaten_note,
    closing_display,
    compares_configurations,
    conflict_note,
    contradiction_note,
    random_code_note,
    unfinished_note,
)
from pipeline.tables.comparisons import losses_display, solvers_display
from pipeline.tables.display import Display, label
from pipeline.tables.exports import replacing, save_text
from pipeline.variants import Variant, axes_of
from pipeline.wording import counted

_FIGURES = (
    "rate",
    "ceiling",
    "rules",
    "time",
    "proved",
    "parameters",
    "profile",
    "progress",
    "loss",
)
_MAX_SUMMARY_ROWS, _MAX_COMPARED_CELLS, _MAX_FAILURES, _MAX_LISTED = 1000, 8, 50, 8


def write_report(
    dataset: xr.Dataset,
    summary: pd.DataFrame,
    page: Path,
    figures: Path,
    sources: Sequence[xr.Dataset] = (),
    method: str = "auto",
    level: float = 0.95,
) -> None:
    """Write the page, and its figures as SVG and PDF. `sources` are the sweeps combined."""
    dataset = with_all_axes(dataset)
    # The caller's may have a column for each parameter.
    summary = summarize(dataset, method=method, level=level) if parameter_axes(dataset) else summary
    drawings, tables = dict.fromkeys(_FIGURES), _comparisons(dataset, summary, method, level)
    said, overlay, lost = findings(dataset, summary, method, level), None, pd.DataFrame()
    if compares_configurations(dataset) and len((runs := Runs.of(dataset)).solves):
        overlay, compared = Overlay(runs), solver_table(runs, None, level)
        tables["solvers"], said = solvers_display(compared), said + solver_findings(compared)
    if heuristic_rule_sets(dataset) and len(lost := losses(dataset, method=method, level=level)):
        tables["losses"], said = losses_display(lost), said + loss_findings(lost)
    if summary.replicates.any():
        with figure_style():
            sheets = (
                rate_figure(dataset, summary, method, level),
                ceiling_figure(dataset, summary),
                rules_figure(dataset, summary),
                time_figure(dataset),
                parameter_figure(dataset, method, level),
                loss_figure(lost),
                *((overlay.profile_figure(), overlay.progress_figure()) if overlay else ()),
            )
            # Scripts may expect this file, so it is saved even if the page has the profile instead.
            proved = None if parameter_axes(dataset) else proved_figure(dataset)
            drawings |= {sheet.name: sheet.render() for sheet in (*sheets, proved) if sheet}
    for name, drawing in drawings.items():
        _save(name, drawing, figures)
    environment = Environment(
        loader=PackageLoader("pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("report.html").render(
        name=label(page.resolve().parent.name if page.stem == "report" else page.stem),
        grid=_grid(dataset),
        contradiction=contradiction_note(dataset),
        trust=[
            conflict_note(dataset),
            *display.trust_notes(summary),
            *baseline_notes(dataset, summary),
            random_code_note(dataset),
            cut_note(dataset),
        ],
        findings=[*filter(None, [beaten_note(dataset), *said])],
        figures=drawings,
        figure_folder=label(figures.name),
        comparisons=tables,
        unfinished=unfinished_note(dataset, summary),
        failures=_failures(dataset),
        summary=closing_display(dataset, summary, (), method, level, _MAX_SUMMARY_ROWS),
        sources=[_provenance(source) for source in sources or [dataset]],
    )
    save_text(html, page)


def _save(name: str, drawing: Drawing | None, folder: Path) -> None:
    for ending in ("svg", "pdf"):
        if drawing is None:
            # A figure left by an earlier run would pass for one of these results.
            (folder / f"{name}.{ending}").unlink(missing_ok=True)
            continue
        with replacing(folder / f"{name}.{ending}") as scratch:
            scratch.write_bytes(drawing.files[ending])


def _grid(dataset: xr.Dataset) -> dict[str, str]:
    values = {axis: values_along(dataset, axis) for axis in cell_axes(dataset)}
    for dim, labels in (
        ("rules", dataset.rules.values),
        ("solver", solvers_used(dataset) or ["none"]),
    ):
        variants = list(map(Variant.of, labels))
        values[dim] = list(dict.fromkeys(name for name, _ in variants))
        values |= {
            a: ordered_values([s[a] for _, s in variants if a in s]) for a in axes_of(labels)
        }
    grid = {}
    for axis, listed in values.items():
        if axis == "model":
            grid["models"] = f"{len(listed):,}"
        elif len(listed) > _MAX_LISTED:
            grid[axis] = (
                f"{counted(len(listed), 'value')}, {label(listed[0])} to {label(listed[-1])}"
            )
        else:
            grid[axis] = ", ".join(map(label, listed))
    return grid


def _comparisons(
    dataset: xr.Dataset, summary: pd.DataFrame, method: str, level: float
) -> dict[str, Display]:
    axes = varying_axes(dataset)
    pooled = axes if "model" in axes else axes_to_pool(summary, axes, _MAX_COMPARED_CELLS)
    tables, rate = {}, display.rate_shown(summary)
    gained = gains(dataset, pool=pooled, method=method, level=level, rate=rate)
    gained = gained[gained.baseline != "none"]
    if len(gained):
        tables["gains"] = display.gains_display(gained, pooled)
    if len(changes := effects(dataset, method=method, level=level, steps=False, rate=rate)):
        tables["effects"] = display.effects_display(changes)
    # Size decides whether reducing pays, so n is kept apart where it can be.
    if "n" in axes and dataset.sizes["n"] <= _MAX_COMPARED_CELLS:
        pooled = [axis for axis in axes if axis not in ("family", "n")]
    if (
        "none" in dataset.rules
        and not parameter_axes(dataset)
        and len(faster := speedups(dataset, pool=pooled, level=level))
    ):
        tables["speedups"] = display.speedups_display(faster, pooled)
    return tables


def _failures(dataset: xr.Dataset) -> Display | None:
    rows = rows_of(has_failed(dataset) | (dataset.failure != ""), failure=dataset.failure)
    if rows.empty:
        return None
    fixed = set(cell_axes(dataset)) - {"model", *varying_axes(dataset)}
    shown = rows.head(_MAX_FAILURES)
    columns = {name: [label(value) for value in shown[name]] for name in rows if name not in fixed}
    table = Display(counted(len(rows), "failed instance"), columns, {})
    if len(rows) > len(shown):
        return replace(
            table, notes=[f"The first {len(shown)} are shown; `failure` holds them all."]
        )
    return table


def _provenance(dataset: xr.Dataset) -> dict[str, object]:
    rule_sets = json_attribute(dataset, "rule_set_versions")
    return {
        "commands": json_attribute(dataset, "commands") or [dataset.attrs.get("command", "")],
        "versions": {
            **json_attribute(dataset, "versions"),
            **{f"rules={name}": version for name, version in rule_sets.items()},
            **{f"code of {k}": digest for k, digest in json_attribute(dataset, "own_code").items()},
            "generator": dataset.attrs.get("generator_version"),
            "dataset format": dataset.attrs.get("format_version"),
            "seed": dataset.attrs.get("seed"),
        },
        "config": json.dumps(json_attribute(dataset, "config"), indent=2, ensure_ascii=False),
    }
