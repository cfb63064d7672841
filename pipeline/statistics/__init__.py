"""Statistics on a sweep's dataset. Tables come back as pandas data frames.

The modules name a rule set or solver by one label. Here each of its parameters gets a column.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import pandas as pd

from pipeline.parameter_axes import with_parameter_columns
from pipeline.statistics import (
    comparison,
    effect_sizes,
    heuristic_loss,
    over_time,
    paired,
    rows,
    summary,
)
from pipeline.statistics.combining import combine
from pipeline.statistics.intervals import mean_interval
from pipeline.statistics.precision import replicates_needed
from pipeline.storage.reading import open_sweep

_Arguments = ParamSpec("_Arguments")


def _public(table: Callable[_Arguments, pd.DataFrame]) -> Callable[_Arguments, pd.DataFrame]:
    @wraps(table)
    def with_columns(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> pd.DataFrame:
        return with_parameter_columns(table(*arguments, **keywords))

    # So that it pickles by its name here.
    with_columns.__module__ = __name__
    return with_columns


summarize, removals = _public(summary.summarize), _public(summary.removals)
gains, speedups = _public(paired.gains), _public(paired.speedups)
effects, time_effects = _public(effect_sizes.effects), _public(comparison.time_effects)
solvers, losses = _public(comparison.solvers), _public(heuristic_loss.losses)
instance_table, traces = _public(rows.instance_table), _public(over_time.traces)

__all__ = ["combine", "effects", "gains", "instance_table", "losses", "mean_interval", "open_sweep"]
__all__ += ["removals", "replicates_needed", "solvers", "speedups", "summarize", "time_effects"]
__all__ += ["traces"]
