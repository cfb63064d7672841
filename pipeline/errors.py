"""The errors of a sweep whose input was good."""

from typing import Any


class SweepStopped(RuntimeError):
    """The cluster or the disk failed. What was journalled is safe, and the sweep can resume."""


class SelfCheckFailed(RuntimeError):
    """Solves of one instance contradict each other. `dataset` has the results all the same."""

    dataset: Any = None
