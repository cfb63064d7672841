"""The report: one page that needs nothing but itself."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.report.findings import findings
from pipeline.report.rate_figures import ceiling_figure, rate_figure, rules_figure
from pipeline.report.sheet import Drawing
from pipeline.report.solving_figures import proved_figure, time_figure
from pipeline.report.style import figure_style
from pipeline.schema import json_attribute
from pipeline.statistics import effects, gains, speedups
from pipeline.statistics.rows import (
    cell_axes,
    has_failed,
    rows_of,
    solvers_used,
    values_along,
    varying_axes,
    with_all_axes,
)
from pipeline.tables import display
from pipeline.tables.closing import (
    axes_to_pool,
    closing_display,
    contradiction_note,
    random_code_note,
    unfinished_note,
)
from pipeline.tables.display import Display, label
from pipeline.tables.exports import replacing, save_text
from pipeline.wording import counted

_FIGURES = ("rate", "ceiling", "rules", "time", "proved")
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
    drawings = dict.fromkeys(_FIGURES)
    if summary.replicates.any():
        with figure_style():
            sheets = (
                rate_figure(dataset, summary, method, level),
                ceiling_figure(dataset, summary),
                rules_figure(dataset, summary),
                time_figure(dataset),
                proved_figure(dataset),
            )
            drawings |= {sheet.name: sheet.render() for sheet in sheets if sheet}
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
        trust=[*display.trust_notes(summary), random_code_note(dataset)],
        findings=findings(dataset, summary, method, level),
        figures=drawings,
        figure_folder=label(figures.name),
        comparisons=_comparisons(dataset, summary, method, level),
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
    values = {axis: values_along(dataset, axis) for axis in (*cell_axes(dataset), "rules")}
    grid = {}
    for axis, listed in (values | {"solver": solvers_used(dataset) or ["none"]}).items():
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
    if "none" in dataset.rules and len(faster := speedups(dataset, pool=pooled, level=level)):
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
