"""Messages for the person running a command. They go to stderr, and results to stdout."""

import os
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

PROGRAM = "python -m pipeline"


def say(message: str) -> None:
    # A log on a full disk, or a closed pipe, is no reason to stop computing.
    try:
        print(plain(message), file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def prepare_streams() -> None:
    """Make printing safe in any encoding, and when a stream was closed as by `>&-`."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        with suppress(AttributeError):
            getattr(sys, name).reconfigure(errors="backslashreplace")


def discard(stream: TextIO) -> None:
    """Give up on a stream that failed, or Python would fail on it again on the way out."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def plain(text: str) -> str:
    """Text that cannot steer a terminal, whatever file name or error message it holds."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def command_line(words: Iterable[str]) -> str:
    """Words as they would be typed, with only the value of a `key=value` in quotes."""
    quoted = []
    for word in words:
        key, equals, value = word.partition("=")
        simple = equals and value and shlex.quote(key) == key
        quoted.append(f"{key}={shlex.quote(value)}" if simple else shlex.quote(word))
    return " ".join(quoted)
