"""The table and the files that close a sweep. None of them depends on another."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from iqp_core import InputError
from pipeline.commands.console import discard, width
from pipeline.parameter_axes import with_parameter_columns
from pipeline.schema import heuristic_rule_sets
from pipeline.statistics.comparison import solvers
from pipeline.statistics.heuristic_loss import losses
from pipeline.statistics.rows import with_all_axes
from pipeline.statistics.summary import summarize
from pipeline.storage.reading import open_sweep
from pipeline.tables.closing import closing_display, compares_configurations, conflict_note
from pipeline.tables.comparisons import losses_display, solvers_display
from pipeline.tables.display import Display, summary_display
from pipeline.tables.exports import save_csv
from pipeline.tables.plain_text import as_text
from pipeline.wording import log


def summarize_sweep(out: Path, shows_table: bool = True) -> bool:
    """Says whether both files were written, and no proof contradicts a best known value."""
    dataset = with_all_axes(open_sweep(out))
    summary = summarize(dataset)

    def save_report(page: Path) -> None:
        # Here, so that the table does not wait for matplotlib to load.
        from pipeline.report.page import write_report

        write_report(dataset, summary, page, out / "figures")

    written = _attempt(
        lambda path: save_csv(with_parameter_columns(summary), path), out / "summary.csv"
    )
    try:
        for k, table in enumerate(_tables(dataset, summary) if shows_table else ()):
            print("\n" * bool(k) + as_text(table, width()), end="", flush=True)
    except OSError:
        discard(sys.stdout)
    written += _attempt(save_report, out / "report.html")
    if written:
        log.info(f"Wrote {' and '.join(written)}")
    if conflict := conflict_note(dataset):
        log.warning(conflict)
    return len(written) == 2 and not conflict


def _tables(dataset: xr.Dataset, summary: pd.DataFrame) -> Iterator[Display]:
    yield closing_display(dataset, summary)
    if "folder" in dataset.coords and len(set(dataset.folder.values)) > 1:
        by_folder = summarize(dataset, pool="folder").query("rules != 'none'")
        yield from [summary_display(by_folder, ["folder"])] if len(by_folder) else ()
    if compares_configurations(dataset) and len(table := solvers(dataset)):
        yield solvers_display(table)
    if heuristic_rule_sets(dataset) and len(table := losses(dataset)):
        yield losses_display(table)


def _attempt(save: Callable[[Path], None], path: Path) -> list[str]:
    try:
        save(path)
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"Cannot write {path}: {error!r}."
        log.error(f"error: {cause} The results are saved; run the same command to try again.")
        return []
    return [str(path)]
