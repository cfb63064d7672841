"""Split any command's words into `key=value` pairs and flags."""

import os
import re
import shlex
from collections.abc import Sequence
from difflib import get_close_matches

from iqp_core import InputError
from pipeline.settings.arguments import Arguments, Quoted, unknown_key

_QUOTED = re.compile(r"""(["'])((?:\\.|(?!\1).)*)\1""", re.S)
# On Windows a backslash separates folders.
_ESCAPED = re.compile(r"\\([=, :()\[\]{}])" if os.sep == "/" else r"\\([=, ])")


def split_arguments(
    argv: Sequence[str], flags: Sequence[str] = (), keys: Sequence[str] = ()
) -> Arguments:
    """Values are kept as text. `flags` are the options that the command accepts.

    A command that reads sweeps names its `keys`. It takes `--key value` too, and any number of
    folders, bare or as `out=`.
    """
    values: dict[str, str] = {}
    given, folders, config_dir = set(), [], None
    words = iter(_rejoined(argv))
    for word in words:
        if word.startswith("--") and word[2:].partition("=")[0] in keys:
            word = word[2:] if "=" in word else f"{word[2:]}={next(words, '')}"
        key, equals, value = word.partition("=")
        key, value = key.lstrip("+"), unquoted(value)
        if key in ("--config-dir", "-cd") and "--config-dir" in flags:
            config_dir = value or next(words, "")
        elif word in flags:
            given.add(word)
        elif word.startswith("-"):
            raise _unknown_option(key, value or next(words, "VALUE"), flags)
        elif keys and equals and key in keys:
            folders.append(value) if key == "out" else values.update({key: value})
        elif keys and equals and key.isidentifier() and not os.path.exists(word):
            raise unknown_key(key, value, keys)
        elif keys:
            folders.append(word)
        elif not equals or not key:
            raise _stray_word(word, values)
        elif values.setdefault(key, value) != value:
            raise InputError(
                f"{key} is given twice. Give it once; several values of an axis "
                "go in one list, such as n=10,50."
            )
    return Arguments(values, frozenset(given), config_dir, tuple(folders))


def naming_folder(argv: Sequence[str]) -> list[str]:
    """With `out=` before a first word that is a folder."""
    return [f"out={w}" if not k and os.path.isdir(w) else w for k, w in enumerate(argv)]


def unquoted(value: str) -> str:
    """The value without Hydra's quotes or escapes, as in out="a=b" and out=a\\=b."""
    if match := _QUOTED.fullmatch(value):
        return Quoted(match[2].replace(f"\\{match[1]}", match[1]))
    # A list is for Hydra's grammar to take apart.
    return value if value.startswith("[") else _ESCAPED.sub(r"\1", value)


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
