"""What the user gave, before it is understood."""

import os
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from iqp_core import InputError

_OTHER_NAMES = {
    "workers": "cluster.workers",
    "n_workers": "cluster.workers",
    "jobs": "cluster.workers",
    "output": "out",
    "timeout": "time_limit",
}


class Quoted(str):
    """Text that stood in quotes, so that "null" is not null."""


@dataclass(frozen=True)
class Arguments:
    """`values` are text, or from Python also lists, in which `functions` stand by their names."""

    values: dict[str, Any]
    flags: frozenset[str] = frozenset()
    config_dir: str | None = None
    folders: tuple[str, ...] = ()
    functions: dict[str, Any] = field(default_factory=dict)


def user_path(text: str) -> Path:
    """Not every shell expands the ~ in `out=~/sweeps`."""
    return Path(os.path.expanduser(text))


def unknown_key(key: str, value: object, known: Iterable[str]) -> InputError:
    keys = list(known)
    plain = key.lower().replace("-", "_")
    nearest = get_close_matches(_OTHER_NAMES.get(plain, plain), keys, n=1)
    if nearest:
        return InputError(
            f"Unknown key {key!r}. Did you mean {nearest[0]}={shlex.quote(str(value))}?"
        )
    return InputError(f"Unknown key {key!r}. The keys are: {', '.join(keys)}.")
