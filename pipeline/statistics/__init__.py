"""Statistics on a sweep's dataset. Tables come back as pandas data frames.

Names load on first use, so that a command's `--help` imports nothing heavy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_MODULE_OF = {
    "combine": "combining",
    "effects": "effect_sizes",
    "gains": "paired",
    "instance_table": "rows",
    "mean_interval": "intervals",
    "open_sweep": "store",
    "removals": "summary",
    "replicates_needed": "precision",
    "speedups": "paired",
    "summarize": "summary",
}
__all__ = list(_MODULE_OF)

if TYPE_CHECKING:
    from pipeline.statistics.combining import combine as combine
    from pipeline.statistics.effect_sizes import effects as effects
    from pipeline.statistics.intervals import mean_interval as mean_interval
    from pipeline.statistics.paired import gains as gains
    from pipeline.statistics.paired import speedups as speedups
    from pipeline.statistics.precision import replicates_needed as replicates_needed
    from pipeline.statistics.rows import instance_table as instance_table
    from pipeline.statistics.store import open_sweep as open_sweep
    from pipeline.statistics.summary import removals as removals
    from pipeline.statistics.summary import summarize as summarize


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
