"""The error that ends a sweep early through no fault of its input."""


class SweepStopped(RuntimeError):
    """The cluster or the disk failed. What was journalled is safe, and the sweep can resume."""
