"""The table and the files that close a sweep. None of them depends on another."""

import sys
from collections.abc import Callable
from pathlib import Path

from iqp_core import InputError
from pipeline.commands.console import discard, width
from pipeline.statistics import open_sweep, summarize
from pipeline.tables.closing import closing_display
from pipeline.tables.display import summary_display
from pipeline.tables.exports import save_csv
from pipeline.tables.plain_text import as_text
from pipeline.wording import log


def summarize_sweep(out: Path, shows_table: bool = True) -> bool:
    """Says whether both summary.csv and report.html were written."""
    dataset = open_sweep(out)
    summary = summarize(dataset)

    def save_report(page: Path) -> None:
        # Here, so that the table does not wait for matplotlib to load.
        from pipeline.report.page import write_report

        write_report(dataset, summary, page, out / "figures")

    written = _attempt(lambda path: save_csv(summary, path), out / "summary.csv")
    try:
        if shows_table:
            print(as_text(closing_display(dataset, summary), width()), end="", flush=True)
        if shows_table and "folder" in dataset.coords and len(set(dataset.folder.values)) > 1:
            by_folder = summarize(dataset, pool="folder").query("rules != 'none'")
            if len(by_folder):
                print(
                    f"\n{as_text(summary_display(by_folder, ['folder']), width())}",
                    end="",
                    flush=True,
                )
    except OSError:
        discard(sys.stdout)
    written += _attempt(save_report, out / "report.html")
    if written:
        log.info(f"Wrote {' and '.join(written)}")
    return len(written) == 2


def _attempt(save: Callable[[Path], None], path: Path) -> list[str]:
    try:
        save(path)
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"Cannot write {path}: {error!r}."
        log.error(f"error: {cause} The results are saved; run the same command to try again.")
        return []
    return [str(path)]
