"""Results go to stdout and messages to stderr, and a model's names never steer the terminal."""

import json
import math
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from threading import RLock
from typing import Any

_results = sys.stdout
_stderr_lock, _passing_width = RLock(), 0


@contextmanager
def results_alone() -> Iterator[None]:
    """Only `show` and `show_json` reach stdout. What a user's function prints goes to stderr."""
    global _results
    _results = sys.stdout
    with redirect_stdout(sys.stderr):
        yield


def show(lines: Iterable[str]) -> None:
    encoding = _results.encoding or "utf-8"
    for line in lines:
        print(_printable(line).encode(encoding, "backslashreplace").decode(encoding), file=_results)


def show_json(fields: dict[str, Any]) -> None:
    """JSON has no infinity, so a number that is not finite is null."""
    finite = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in fields.items()
    }
    print(json.dumps(finite, allow_nan=False), file=_results)


def say(message: str) -> None:
    with _stderr_lock, suppress(OSError):
        say_in_passing("")
        print(_printable(message), file=sys.stderr, flush=True)


def is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def say_in_passing(message: str) -> None:
    """On a terminal's last line, until the next message takes its place."""
    global _passing_width
    with _stderr_lock, suppress(OSError):
        if message or _passing_width:
            line = _printable(message)[: (os.get_terminal_size(2).columns or 80) - 1]
            print(f"\r{line:{_passing_width}}\r", end="", file=sys.stderr, flush=True)
            _passing_width = len(line)


def aligned(pairs: Iterable[tuple[str, object]]) -> list[str]:
    rows = list(pairs)
    width = min(40, max((len(label) for label, _ in rows), default=0))
    return [f"{label:{width}}  {value}" for label, value in rows]


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
