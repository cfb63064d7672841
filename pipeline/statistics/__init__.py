"""Statistics on a sweep's dataset. Tables come back as pandas data frames."""

from pipeline.statistics.combining import combine
from pipeline.statistics.effect_sizes import effects
from pipeline.statistics.intervals import mean_interval
from pipeline.statistics.paired import gains, speedups
from pipeline.statistics.precision import replicates_needed
from pipeline.statistics.rows import instance_table
from pipeline.statistics.summary import removals, summarize
from pipeline.storage.reading import open_sweep

__all__ = ["combine", "effects", "gains", "instance_table", "mean_interval", "open_sweep"]
__all__ += ["removals", "replicates_needed", "speedups", "summarize"]
