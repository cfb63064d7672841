"""Messages for the person running a command. They go to stderr, and results to stdout."""

import logging
import os
import shlex
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from pipeline.wording import log, plain

PROGRAM = "python -m pipeline"


def say(message: str) -> None:
    # A log on a full disk, or a closed pipe, is no reason to stop computing.
    try:
        print(plain(message), file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def showing_log(level: int = logging.INFO) -> Iterator[None]:
    earlier = log.handlers, log.propagate, log.level
    log.handlers, log.propagate = [_Saying()], False
    log.setLevel(level)
    try:
        yield
    finally:
        log.handlers, log.propagate = earlier[:2]
        log.setLevel(earlier[2])


def prepare_streams() -> None:
    """Make printing safe in any encoding and after `>&-`."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        with suppress(AttributeError):
            getattr(sys, name).reconfigure(errors="backslashreplace")


def width() -> int:
    return min(max(shutil.get_terminal_size().columns, 60), 100)


def discard(stream: TextIO) -> None:
    """Give up on a stream that failed, or Python would fail on it again on the way out."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def command_line(words: Iterable[str]) -> str:
    """Words as they would be typed, with only the value of a `key=value` in quotes."""
    quoted = []
    for word in words:
        key, equals, value = word.partition("=")
        simple = equals and value and shlex.quote(key) == key
        quoted.append(f"{key}={shlex.quote(value)}" if simple else shlex.quote(word))
    return " ".join(quoted)
