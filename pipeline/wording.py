"""Values as text for people, and the log on which every layer tells them what is going on."""

import logging
from collections.abc import Sequence

log = logging.getLogger("pipeline")
_WORDS = {"True": "true", "False": "false", "None": "null"}


def show(value: object) -> str:
    """A value as a user would type it: 5 rather than 5.0, and no digit lost."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value) if isinstance(value, str) else _WORDS.get(str(value), str(value))


def plain(text: str) -> str:
    """Text that cannot steer a terminal, whatever file name or error message it holds."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
