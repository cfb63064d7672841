"""The `aggregate` command, and the table and files that close a sweep."""

import argparse
import io
import shutil
import sys
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from iqp_core import InputError
from pipeline.console import discard, say
from pipeline.settings.arguments import is_url
from pipeline.statistics.arguments import AnalysisParser, destination, open_all

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_TABLES = ("summary", "gains", "speedups", "effects", "instances")
_FORMAT_OF_SUFFIX = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
_FORMAT_OF_SUFFIX |= {".parquet": "parquet", ".nc": "netcdf"}
_LIBRARIES = {"parquet": ("pyarrow",), "netcdf": ("h5netcdf", "h5py")}
_EXAMPLES = """\
  python -m pipeline aggregate out=outputs/default
  python -m pipeline aggregate pool=m,correlation method=bootstrap level=0.99
  python -m pipeline aggregate table=speedups pool=n to=speedups.tex
  python -m pipeline aggregate out=outputs/a out=outputs/b table=instances to=all.csv"""


def summarize_sweep(out: Path) -> bool:
    """Write a sweep's summary.csv and report.html, and print its table. Says if both were written.

    None of the three depends on another.
    """
    from pipeline.statistics import open_sweep, summarize
    from pipeline.statistics.closing import closing_display
    from pipeline.statistics.exports import save_csv
    from pipeline.statistics.terminal import as_text

    dataset = open_sweep(out)
    summary = summarize(dataset)

    def save_report(_: "pd.DataFrame", page: Path) -> None:
        from pipeline.report.page import write_report

        write_report(dataset, summary, page, out / "figures")

    def attempt(save: Callable[..., None], path: Path) -> list[str]:
        try:
            save(summary, path)
        except Exception as error:
            cause = error if isinstance(error, InputError) else f"Cannot write {path}: {error!r}."
            say(f"error: {cause} The results are saved; run the same command to try again.")
            return []
        return [str(path)]

    written = attempt(save_csv, out / "summary.csv")
    # Before the report, so that the table does not wait for matplotlib to load.
    try:
        print(as_text(closing_display(dataset, summary), _width()), end="", flush=True)
    except OSError:
        discard(sys.stdout)
    written += attempt(save_report, out / "report.html")
    if written:
        say(f"Wrote {' and '.join(written)}")
    return len(written) == 2


def main(argv: Sequence[str]) -> int:
    options = _read(argv)

    from pipeline.statistics import combine
    from pipeline.statistics.closing import contradiction_note
    from pipeline.statistics.exports import save_csv
    from pipeline.statistics.grouping import pooled_axes
    from pipeline.statistics.store import output_folder

    dataset = combine(open_all(options))
    options.pool = pooled_axes(dataset, options.pool)
    table = _compute(dataset, options)
    if options.to is None:
        print(_render(dataset, table, options), end="")
    else:
        _save(dataset, table, options)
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
    if options.table == "instances" and (
        options.format not in ("csv", *_LIBRARIES) or options.pool
    ):
        raise InputError(
            "table=instances is raw data: use to=FILE.csv, .parquet or .nc, without pool=."
        )
    if options.format in _LIBRARIES and options.to is None:
        raise InputError(f"format={options.format} cannot be printed: add to=FILE.")
    if missing := [name for name in _LIBRARIES.get(options.format, ()) if not find_spec(name)]:
        raise InputError(
            f"to={options.to} needs {' and '.join(missing)}. "
            f"Run `pip install {' '.join(missing)}` (the `export` extra)."
        )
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


def _save(dataset: "xr.Dataset", table: "pd.DataFrame", options: argparse.Namespace) -> None:
    from pipeline.statistics import exports

    if options.format == "netcdf":
        if options.table != "instances":
            axes = [*map(str, dataset.dims), "axis", "from", "to"]
            dataset = exports.as_dataset(table, axes).assign_attrs(dataset.attrs)
        exports.save_netcdf(dataset, options.to)
    elif options.format == "parquet":
        exports.save_parquet(table, options.to)
    elif options.format == "csv":
        exports.save_csv(table, options.to)
    else:
        exports.save_text(_render(dataset, table, options), options.to)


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
    return options.table == "summary" and not altered and not is_url(options.sweeps[0])


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns, 60), 100)
