"""Progress: a bar on a terminal, and plain lines anywhere else."""

import logging
import sys
import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from pipeline.wording import log

_FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE_SECONDS = 60.0


class SweepProgress:
    def __init__(self, total: int, done: int) -> None:
        self._total, self._done, self._failed = total, done, 0
        self._started = time.monotonic()
        self._next_line = _FIRST_LINE_SECONDS
        self._bar: Progress | None = None
        console = Console(stderr=True)
        if sys.stderr.isatty() and not console.is_dumb_terminal and log.isEnabledFor(logging.INFO):
            columns = (BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn())
            self._bar = Progress(*columns, console=console, refresh_per_second=4)
            self._task = self._bar.add_task(self._counts(), total=total, completed=done)

    def __enter__(self) -> "SweepProgress":
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        else:
            self._write_line("")

    def advance(self, done: int, failed: int, workers: int, work_left: float | None) -> None:
        """`work_left` is in seconds. A pace would mislead, because long instances go first."""
        self._done += done
        self._failed += failed
        note = _time_left((work_left or 0) / workers) if workers else ", waiting for workers"
        elapsed = time.monotonic() - self._started
        if self._bar:
            completed = self._done + self._failed
            self._bar.update(self._task, completed=completed, description=self._counts() + note)
        elif elapsed >= self._next_line:
            self._write_line(note)
            pause = min(max(_FIRST_LINE_SECONDS, elapsed / 4), _LONGEST_SILENCE_SECONDS)
            self._next_line = elapsed + pause

    def _counts(self) -> str:
        failed = f", {self._failed:,} failed" if self._failed else ""
        return f"{self._done:,}/{self._total:,} instances done{failed}"

    def _write_line(self, note: str) -> None:
        elapsed = timedelta(seconds=round(time.monotonic() - self._started))
        log.info(f"[{elapsed}] {self._counts()}{note}")


def _time_left(seconds: float) -> str:
    if seconds < 10:
        return ""
    if seconds < 90:
        return f", about {round(seconds, -1):.0f} s left"
    minutes = seconds / 60
    return (
        f", about {minutes:.0f} min left" if minutes < 90 else f", about {minutes / 60:.1f} h left"
    )
