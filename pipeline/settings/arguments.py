"""Split a command line into `key=value` pairs and flags."""

import os
import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from iqp_core import InputError

_OTHER_NAMES = {
    "workers": "cluster.workers",
    "n_workers": "cluster.workers",
    "jobs": "cluster.workers",
    "output": "out",
    "timeout": "time_limit",
}


_QUOTED = re.compile(r"""(["'])((?:\\.|(?!\1).)*)\1""", re.S)
# On Windows a backslash separates folders.
_ESCAPED = re.compile(r"\\([=, :()\[\]{}])" if os.sep == "/" else r"\\([=, ])")


class Quoted(str):
    """Text that stood in quotes, so that "null" is not null."""


@dataclass(frozen=True)
class Arguments:
    values: dict[str, str]
    flags: frozenset[str]
    config_dir: str | None = None


def split_arguments(argv: Sequence[str], flags: Sequence[str] = ()) -> Arguments:
    """Values are kept as text. `flags` are the options that the command accepts."""
    values: dict[str, str] = {}
    given, config_dir = set(), None
    words = iter(_rejoined(argv))
    for word in words:
        key, equals, value = word.partition("=")
        if key in ("--config-dir", "-cd") and "--config-dir" in flags:
            config_dir = value or next(words, "")
        elif word in flags:
            given.add(word)
        elif word.startswith("-"):
            raise _unknown_option(key, value or next(words, "VALUE"), flags)
        elif not equals or not key:
            raise _stray_word(word, values)
        else:
            key, value = key.lstrip("+"), unquoted(value)
            if values.setdefault(key, value) != value:
                raise InputError(
                    f"{key} is given twice. Give it once; several values of an axis "
                    "go in one list, such as n=10,50."
                )
    return Arguments(values, frozenset(given), config_dir)


def unquoted(value: str) -> str:
    """The value without Hydra's quotes or escapes, as in out="a=b" and out=a\\=b."""
    if match := _QUOTED.fullmatch(value):
        return Quoted(match[2].replace(f"\\{match[1]}", match[1]))
    # A list is for Hydra's grammar to take apart.
    return value if value.startswith("[") else _ESCAPED.sub(r"\1", value)


def user_path(text: str) -> Path:
    """Not every shell expands the ~ in `out=~/sweeps`."""
    return Path(os.path.expanduser(text))


def is_url(path: object) -> bool:
    return isinstance(path, str) and "://" in path


def unknown_key(key: str, value: str, known: Iterable[str]) -> InputError:
    keys = list(known)
    plain = key.lower().replace("-", "_")
    nearest = get_close_matches(_OTHER_NAMES.get(plain, plain), keys, n=1)
    if nearest:
        return InputError(f"Unknown key {key!r}. Did you mean {nearest[0]}={shlex.quote(value)}?")
    return InputError(f"Unknown key {key!r}. The keys are: {', '.join(keys)}.")


def _rejoined(argv: Sequence[str]) -> list[str]:
    """Undo the shell's splitting of `n=10, 50` and `n = 10`."""
    words: list[str] = []
    for word in argv:
        open_ended = bool(words) and words[-1].endswith((",", "=")) and "=" not in word
        if words and (word.startswith((",", "=")) or (open_ended and not word.startswith("--"))):
            words[-1] += word
        else:
            words.append(word)
    return words


def _unknown_option(option: str, value: str, flags: Sequence[str]) -> InputError:
    nearest = get_close_matches(option, flags, n=1, cutoff=0.75)
    key = option.lstrip("-").replace("-", "_")
    hint = f"Did you mean {nearest[0]}?" if nearest else f"Keys take no dashes: {key}={value}."
    return InputError(f"Unknown option {option}. {hint}")


def _stray_word(word: str, values: dict[str, str]) -> InputError:
    hint = "For example: n=10,50 replicates=5, or out=FOLDER."
    if values:
        key, value = list(values.items())[-1]
        if key == "models":
            hint = "Put a pattern in quotes: models='folder/*.lp'."
        elif key in ("out", "to", "experiment"):
            hint = f"Put a path with spaces in quotes: {key}={shlex.quote(f'{value} {word}')}."
        else:
            hint = f"Separate values by commas: {key}={value},{word}."
    return InputError(f"{word!r} is not of the form key=value. {hint}")
