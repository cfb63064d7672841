"""Messages for the person running a command. They go to stderr, and results to stdout."""

import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress

PROGRAM = "python -m pipeline"


def say(message: str) -> None:
    # A log on a full disk, or a closed pipe, is no reason to stop computing.
    with suppress(OSError):
        print(plain(message), file=sys.stderr, flush=True)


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
