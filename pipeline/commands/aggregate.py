"""The `aggregate` command, and the table and files that close a sweep."""

import argparse
import io
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from iqp_core import InputError
from pipeline.console import say
from pipeline.statistics.arguments import AnalysisParser, destination, open_all

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_TABLES = ("summary", "gains", "speedups", "effects", "instances")
_FORMAT_OF_SUFFIX = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
_EXAMPLES = """\
  python -m pipeline aggregate out=outputs/default
  python -m pipeline aggregate pool=m,correlation method=bootstrap level=0.99
  python -m pipeline aggregate table=speedups pool=n to=speedups.tex
  python -m pipeline aggregate out=outputs/a out=outputs/b table=instances to=all.csv"""


def summarize_sweep(out: Path) -> None:
    """Print the closing table of the sweep in `out`, and write its summary.csv and report.html."""
    from pipeline.statistics import open_sweep, summarize
    from pipeline.statistics.closing import closing_display
    from pipeline.statistics.exports import save_csv
    from pipeline.statistics.terminal import as_text

    dataset = open_sweep(out)
    summary = summarize(dataset)
    show(as_text(closing_display(dataset, summary), _width()))
    save_csv(summary, out / "summary.csv")
    # Last, so that the table does not wait for matplotlib to load.
    from pipeline.report.page import write_report

    write_report(dataset, summary, out / "report.html", out / "figures")
    say(f"Wrote {out / 'summary.csv'} and {out / 'report.html'}")


def main(argv: Sequence[str]) -> int:
    options = _read(argv)

    from pipeline.statistics import combine
    from pipeline.statistics.closing import contradiction_note
    from pipeline.statistics.exports import save_csv, save_text
    from pipeline.statistics.grouping import pooled_axes
    from pipeline.statistics.store import output_folder

    dataset = combine(open_all(options))
    options.pool = pooled_axes(dataset, options.pool)
    table = _compute(dataset, options)
    if options.to is None:
        show(_render(dataset, table, options))
    else:
        if options.format == "csv":
            save_csv(table, options.to)
        else:
            save_text(_render(dataset, table, options), options.to)
        say(f"Wrote {options.to}")
    if _is_the_sweeps_own_summary(options):
        path = output_folder(options.sweeps[0]) / "summary.csv"
        try:
            save_csv(table, path)
            say(f"Wrote {path}")
        except InputError as error:
            # Looking at someone else's read-only sweep is no mistake.
            say(f"{error} (Name one with to=FILE.)")
    if contradiction := contradiction_note(dataset):
        say(contradiction)
        return 1
    return 0


def show(text: str) -> None:
    """Print to a terminal of any encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)


def _read(argv: Sequence[str]) -> argparse.Namespace:
    parser = AnalysisParser("aggregate", "Print or export statistics of stored sweeps.", _EXAMPLES)
    parser.key("table", "what to show (summary)", choices=_TABLES, default="summary")
    parser.key("pool", "axes to average over, as in pool=m,correlation", default="", metavar="AXES")
    parser.key("baseline", "the rule set that gains and speed-ups compare with", metavar="RULES")
    parser.key("format", "by default, from the file's ending", choices=_FORMAT_OF_SUFFIX.values())
    parser.key("to", "write the table here instead of printing it", metavar="FILE")
    options = parser.read(argv)
    options.pool = options.pool.strip("[]").replace(",", " ").split()
    if options.to is not None:
        options.to = destination(options.to)
        by_suffix = _FORMAT_OF_SUFFIX.get(options.to.suffix.lower())
        if by_suffix is None and (options.format is None or options.to.exists()):
            raise InputError(
                f"to={options.to} should end in one of {', '.join(_FORMAT_OF_SUFFIX)}."
            )
        options.format = options.format or by_suffix
    options.format = options.format or ("csv" if options.table == "instances" else "text")
    if options.table == "instances" and (options.format != "csv" or options.pool):
        raise InputError("table=instances is raw CSV: use to=FILE.csv, without pool= or format=.")
    if options.baseline and options.table not in ("gains", "speedups"):
        raise InputError("baseline= applies to comparisons: add table=gains or table=speedups.")
    if options.table == "speedups" and options.method not in ("auto", "t"):
        raise InputError("Speed-ups always use Student's t on logarithms: leave out method=.")
    return options


def _compute(dataset: "xr.Dataset", options: argparse.Namespace) -> "pd.DataFrame":
    from pipeline import statistics

    shared = {"pool": options.pool, "level": options.level}
    if options.table == "summary":
        return statistics.summarize(dataset, method=options.method, **shared)
    if options.table == "instances":
        return statistics.instance_table(dataset)
    if options.table == "gains":
        table = statistics.gains(dataset, options.baseline, method=options.method, **shared)
        needs = "two rule sets run on the same instances"
    elif options.table == "speedups":
        table = statistics.speedups(dataset, options.baseline or "none", **shared)
        needs = "the same instances solved with the baseline and with another rule set"
    else:
        table = statistics.effects(dataset, method=options.method, **shared)
        needs = "rates at two values of a numeric axis, with the other axes equal"
    if table.empty:
        raise InputError(f"table={options.table} needs {needs}, and this sweep has none.")
    return table


def _render(dataset: "xr.Dataset", table: "pd.DataFrame", options: argparse.Namespace) -> str:
    from pipeline.statistics import closing, display, exports, terminal

    if options.format == "csv":
        text = io.StringIO()
        exports.write_csv(table, text)
        return text.getvalue()
    if options.table == "summary" and options.format == "text":
        shown = closing.closing_display(dataset, table, options.pool, options.method, options.level)
    else:
        displays: dict[str, Callable[..., display.Display]] = {
            "summary": display.summary_display,
            "gains": display.gains_display,
            "speedups": display.speedups_display,
            "effects": display.effects_display,
        }
        shown = displays[options.table](table, options.pool)
    if options.format == "text":
        return terminal.as_text(shown, _width())
    return exports.as_markdown(shown) if options.format == "markdown" else exports.as_latex(shown)


def _is_the_sweeps_own_summary(options: argparse.Namespace) -> bool:
    altered = options.pool or options.rates_only or options.to or len(options.sweeps) > 1
    return options.table == "summary" and not altered


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns, 60), 100)
