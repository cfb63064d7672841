"""The experiment: sweeps, storage, statistics and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline.errors import SelfCheckFailed, SweepStopped

if TYPE_CHECKING:
    from pipeline.api import load_instance, sweep
    from pipeline.storage.reading import open_sweep

__all__ = ["SelfCheckFailed", "SweepStopped", "load_instance", "open_sweep", "sweep"]


def __getattr__(name: str) -> Any:
    """These load on first use, so that `--help` is instant."""
    if name not in __all__:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module("pipeline.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
