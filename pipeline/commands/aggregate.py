"""`aggregate`: print or export statistics of stored sweeps."""

import sys
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import pandas as pd
import xarray as xr

from iqp_core import InputError
from pipeline import statistics
from pipeline.commands.analysis import Analysis
from pipeline.commands.console import say, width
from pipeline.schema import RATES
from pipeline.statistics.grouping import pooled_axes
from pipeline.storage.reading import is_url, output_folder
from pipeline.tables import display, exports
from pipeline.tables.closing import closing_display, contradiction_note
from pipeline.tables.plain_text import as_text

_TABLES = ("summary", "gains", "speedups", "effects", "instances")
_FORMAT_OF_SUFFIX = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
_FORMAT_OF_SUFFIX |= {".parquet": "parquet", ".nc": "netcdf"}
_LIBRARIES = {"parquet": ("pyarrow",), "netcdf": ("h5netcdf", "h5py")}


class _Options(Analysis):
    def __init__(self, argv: Sequence[str]) -> None:
        super().__init__(argv, "table", "pool", "baseline", "format", "rate")
        self.table, self.baseline = (
            self.choice("table", _TABLES) or "summary",
            self.values.get("baseline"),
        )
        self.rate = self.choice("rate", [*RATES]) or "dominated"
        if "rate" in self.values and self.table not in ("gains", "effects"):
            raise InputError("rate= applies to table=gains and table=effects. The others hold all.")
        self.pool = self.values.get("pool", "").strip("[]").replace(",", " ").split()
        named = self.choice("format", [*_FORMAT_OF_SUFFIX.values()])
        by_suffix = _FORMAT_OF_SUFFIX.get(self.to.suffix.lower()) if self.to else None
        self.format = named or by_suffix or ("csv" if self.table == "instances" else "text")
        if self.to and not by_suffix and (not named or self.to.exists()):
            raise InputError(f"to={self.to} should end in one of {', '.join(_FORMAT_OF_SUFFIX)}.")
        if self.table == "instances" and (self.format not in ("csv", *_LIBRARIES) or self.pool):
            raise InputError(
                "table=instances is raw data: use to=FILE.csv, .parquet or .nc, without pool=."
            )
        if self.format in _LIBRARIES and not self.to:
            raise InputError(f"format={self.format} cannot be printed: add to=FILE.")
        if missing := " ".join(n for n in _LIBRARIES.get(self.format, ()) if not find_spec(n)):
            raise InputError(f"For to={self.to}, run `pip install {missing}` (the `export` extra).")
        if self.baseline and self.table not in ("gains", "speedups"):
            raise InputError("baseline= applies to comparisons: add table=gains or table=speedups.")
        if self.table == "speedups" and self.method not in ("auto", "t"):
            raise InputError("Speed-ups always use Student's t on logarithms: leave out method=.")


def main(argv: Sequence[str]) -> int:
    options = _Options(argv)
    dataset = statistics.combine(options.open_all())
    options.pool = pooled_axes(dataset, options.pool)
    table = _compute(dataset, options)
    _write(dataset, table, options)
    altered = options.pool or options.rates_only or options.to or len(options.sweeps) > 1
    if options.table == "summary" and not altered and not is_url(options.sweeps[0]):
        path = output_folder(options.sweeps[0]) / "summary.csv"
        try:
            exports.save_csv(table, path)
            say(f"Wrote {path}")
        except InputError as error:
            # Looking at someone else's read-only sweep is no mistake.
            say(f"{error} (Name one with to=FILE.)")
    if contradiction := contradiction_note(dataset):
        say(contradiction)
    return 1 if contradiction else 0


def _compute(dataset: xr.Dataset, options: _Options) -> pd.DataFrame:
    pool, level = options.pool, options.level
    common: dict[str, Any] = {"pool": pool, "method": options.method, "level": level}
    if options.table == "summary":
        return statistics.summarize(dataset, **common)
    if options.table == "instances":
        return statistics.instance_table(dataset)
    if options.table == "gains":
        table = statistics.gains(dataset, options.baseline, rate=options.rate, **common)
        needs = "two rule sets run on the same instances"
    elif options.table == "speedups":
        table = statistics.speedups(dataset, options.baseline or "none", pool=pool, level=level)
        needs = "the same instances solved with the baseline and with another rule set"
    else:
        table = statistics.effects(dataset, rate=options.rate, **common)
        needs = "rates at two values of an axis, with the other axes equal"
    if table.empty:
        raise InputError(f"table={options.table} needs {needs}, and this sweep has none.")
    return table


def _write(dataset: xr.Dataset, table: pd.DataFrame, options: _Options) -> None:
    if not options.to:
        if options.format == "csv":
            exports.write_csv(table, sys.stdout)
        else:
            print(_render(dataset, table, options), end="")
        return
    if options.format == "netcdf":
        is_raw = options.table == "instances"
        exports.save_netcdf(dataset if is_raw else exports.as_dataset(table, dataset), options.to)
    elif options.format in ("csv", "parquet"):
        (exports.save_csv if options.format == "csv" else exports.save_parquet)(table, options.to)
    else:
        exports.save_text(_render(dataset, table, options), options.to)
    say(f"Wrote {options.to}")


def _render(dataset: xr.Dataset, table: pd.DataFrame, options: _Options) -> str:
    if options.table == "summary" and options.format == "text":
        shown = closing_display(dataset, table, options.pool, options.method, options.level)
    else:
        shown = getattr(display, f"{options.table}_display")(table, options.pool)
    if options.format == "text":
        return as_text(shown, width())
    return exports.as_markdown(shown) if options.format == "markdown" else exports.as_latex(shown)
