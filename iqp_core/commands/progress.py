"""Show on stderr how long work is going: one live line on a terminal, plain lines elsewhere."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread

from iqp_core.activity import LISTENER
from iqp_core.commands.output import is_terminal, say, say_in_passing
from iqp_core.solution import SolveProgress

_QUIET_SECONDS, _LIVE_SECONDS = 1.0, 0.2
# A log gets a line a second while the objective improves, and otherwise one in so many.
_SECONDS_BETWEEN_LINES = 5

_activity = ""
_latest: SolveProgress | None = None


@contextmanager
def progress_shown(activity: str, is_quiet: bool) -> Iterator[None]:
    """Work that ends within a second shows nothing."""
    global _latest
    if is_quiet:
        yield
        return
    _latest, ended = None, Event()
    _note_activity(activity)
    token, thread = LISTENER.set(_note_activity), Thread(target=_tick, args=[ended], daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        LISTENER.reset(token)
        say_in_passing("")


def note_progress(progress: SolveProgress) -> None:
    """For `on_progress`."""
    global _latest
    _latest = progress
    _note_activity(progress.method or _activity)


def _note_activity(activity: str) -> None:
    global _activity
    _activity = activity


def _tick(ended: Event) -> None:
    started, pause, last_line, objective = time.monotonic(), _QUIET_SECONDS, -math.inf, None
    while not ended.wait(pause):
        seconds, latest = time.monotonic() - started, _latest
        line = "  ".join((f"{seconds:6.1f} s", *(latest.figures() if latest else ()), _activity))
        is_better = latest is not None and latest.objective != objective
        if is_terminal():
            pause = _LIVE_SECONDS
            say_in_passing(line)
        elif is_better or seconds >= last_line + _SECONDS_BETWEEN_LINES:
            last_line, objective = seconds, latest.objective if latest else None
            say(line)
