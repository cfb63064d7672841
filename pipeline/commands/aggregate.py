"""`aggregate`: print or export statistics of stored sweeps."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import pandas as pd
import xarray as xr

from iqp_core import InputError
from pipeline.commands.analysis import Analysis
from pipeline.commands.console import say, width
from pipeline.parameter_axes import parameter_axes, unstacked, with_parameter_columns
from pipeline.schema import RATES
from pipeline.settings.values import seconds
from pipeline.statistics.combining import combined, cut_note
from pipeline.statistics.comparison import solvers, time_effects
from pipeline.statistics.effect_sizes import effects
from pipeline.statistics.grouping import pooled_axes
from pipeline.statistics.heuristic_loss import losses
from pipeline.statistics.paired import gains, speedups
from pipeline.statistics.rows import instance_table
from pipeline.statistics.runs import SHIFT_SECONDS
from pipeline.statistics.summary import summarize
from pipeline.storage.reading import is_url, output_folder
from pipeline.tables import comparisons, display, exports
from pipeline.tables.closing import beaten_note, closing_display, conflict_note, contradiction_note
from pipeline.tables.instances import MEASURES, instances_display
from pipeline.tables.plain_text import as_text

_TABLES = ("summary", "gains", "speedups", "effects", "solvers", "losses", "instances")
_FORMAT_OF_SUFFIX = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
_FORMAT_OF_SUFFIX |= {".parquet": "parquet", ".nc": "netcdf"}
_LIBRARIES = {"parquet": ("pyarrow",), "netcdf": ("h5netcdf", "h5py")}


class _Options(Analysis):
    def __init__(self, argv: Sequence[str]) -> None:
        super().__init__(argv, "table", "pool", "baseline", "format", "rate", "measure", "shift")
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
        self.is_data = self.format in ("csv", *_LIBRARIES)
        self.measure = self.choice("measure", MEASURES)
        if self.table == "instances" and self.is_data and (self.pool or self.measure):
            raise InputError(
                "table=instances is raw data in this format: leave out pool= and measure=."
            )
        if (
            self.measure
            and self.table != "instances"
            and (self.table, self.measure) != ("effects", "time")
        ):
            raise InputError(
                "measure= applies to table=instances, and measure=time to table=effects."
            )
        self.shift = seconds("shift", self.values.get("shift", str(SHIFT_SECONDS)))
        if "shift" in self.values and self.table not in ("solvers", "effects"):
            raise InputError("shift= applies to means of times: add table=solvers.")
        if self.format in _LIBRARIES and not self.to:
            raise InputError(f"format={self.format} cannot be printed: add to=FILE.")
        if missing := " ".join(n for n in _LIBRARIES.get(self.format, ()) if not find_spec(n)):
            raise InputError(f"For to={self.to}, run `pip install {missing}` (the `export` extra).")
        if self.baseline and self.table not in ("gains", "speedups", "solvers"):
            raise InputError(
                "baseline= applies to comparisons: add table=gains, speedups or solvers."
            )
        if self.table in ("speedups", "solvers") and self.method not in ("auto", "t"):
            raise InputError(
                "Ratios of times always use Student's t on logarithms: leave out method=."
            )


def main(argv: Sequence[str]) -> int:
    options = _Options(argv)
    dataset = options.with_best_known(combined(options.open_all()))
    options.pool = pooled_axes(dataset, options.pool)
    table = _compute(dataset, options)
    _write(dataset, table, options)
    altered = options.pool or options.rates_only or options.to or len(options.sweeps) > 1
    if options.table == "summary" and not altered and not is_url(options.sweeps[0]):
        path = output_folder(options.sweeps[0]) / "summary.csv"
        try:
            exports.save_csv(with_parameter_columns(table), path)
            say(f"Wrote {path}")
        except InputError as error:
            # Looking at someone else's read-only sweep is no mistake.
            say(f"{error} (Name one with to=FILE.)")
    if (options.is_data or options.table != "summary" or options.format != "text") and (
        beaten := beaten_note(dataset)
    ):
        say(beaten)
    faults = [*filter(None, (contradiction_note(dataset), conflict_note(dataset)))]
    for fault in faults:
        say(fault)
    return 1 if faults else 0


def _compute(dataset: xr.Dataset, options: _Options) -> pd.DataFrame:
    pool, level = options.pool, options.level
    common: dict[str, Any] = {"pool": pool, "method": options.method, "level": level}
    if options.table == "summary":
        return summarize(dataset, **common)
    if options.table == "instances":
        return instance_table(dataset)
    if options.table == "gains":
        table = gains(dataset, options.baseline, rate=options.rate, **common)
        needs = "two rule sets run on the same instances"
    elif options.table == "speedups":
        table = speedups(dataset, options.baseline or "none", pool=pool, level=level)
        needs = "the same instances solved with the baseline and with another rule set"
    elif options.table == "solvers":
        table = solvers(dataset, options.baseline, pool=pool, level=level, shift=options.shift)
        needs = "solves"
    elif options.table == "losses":
        table = losses(dataset, **common)
        needs = "solves after a rule in heuristics=, and without it or with best_known="
    else:
        table = effects(dataset, rate=options.rate, **common)
        if options.measure or (table.empty and parameter_axes(dataset)):
            options.table = "time_effects"
            table = time_effects(dataset, pool=pool, level=level, shift=options.shift)
        needs = "rates at two values of an axis, with the other axes equal"
    if table.empty:
        raise InputError(f"table={options.values['table']} needs {needs}, and this sweep has none.")
    return table


def _write(dataset: xr.Dataset, table: pd.DataFrame, options: _Options) -> None:
    table = with_parameter_columns(table) if options.is_data else table
    if not options.to:
        if options.format == "csv":
            exports.write_csv(table, sys.stdout)
        else:
            print(_render(dataset, table, options), end="")
        return
    if options.format == "netcdf":
        is_raw, dataset = options.table == "instances", unstacked(dataset)
        exports.save_netcdf(dataset if is_raw else exports.as_dataset(table, dataset), options.to)
    elif options.format in ("csv", "parquet"):
        (exports.save_csv if options.format == "csv" else exports.save_parquet)(table, options.to)
    else:
        exports.save_text(_render(dataset, table, options), options.to)
    say(f"Wrote {options.to}")


def _render(dataset: xr.Dataset, table: pd.DataFrame, options: _Options) -> str:
    if options.table == "summary" and options.format == "text":
        shown = closing_display(dataset, table, options.pool, options.method, options.level)
    elif options.table == "instances":
        shown = instances_display(dataset, options.measure, options.pool)
    else:
        name = f"{options.table}_display"
        shown = getattr(display if hasattr(display, name) else comparisons, name)(
            table, options.pool
        )
    if (note := cut_note(dataset)) and note not in shown.notes:
        shown = replace(shown, notes=[*shown.notes, note])
    if options.format == "text":
        return as_text(shown, width())
    return exports.as_markdown(shown) if options.format == "markdown" else exports.as_latex(shown)
