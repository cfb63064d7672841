"""A rule set or a solver with values for its parameters, and the one label that it goes by.

The journal, the workers and the statistics know only labels, as in "mylab.peel with depth=2".
Users see each parameter as a dimension or a column: `parameter_axes` converts.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from iqp_core import SOLVERS
from pipeline.wording import show

_SETTINGS = re.compile(r" with((?: [\w.-]+=[\w.%'~-]+)+)$")
_WORDS = {"true": True, "false": False, "null": None}


class Variant(NamedTuple):
    """`settings` are by axis."""

    name: str
    settings: Mapping[str, Any]

    @staticmethod
    @lru_cache(4096)
    def of(label: str) -> "Variant":
        if not (found := _SETTINGS.search(label)):
            return Variant(label, {})
        name, pairs = label[: found.start()], (word.split("=") for word in found[1].split())
        return Variant(name, {_prefix(name) + key: value_of(text) for key, text in pairs})

    @property
    def label(self) -> str:
        pairs = sorted(self.settings.items())
        words = [f"{axis.removeprefix(_prefix(self.name))}={_spelled(v)}" for axis, v in pairs]
        return f"{self.name} with {' '.join(words)}" if words else self.name

    def keywords(self, link: str, parameters: Collection[str]) -> dict[str, Any]:
        """The settings for one of its functions, which has these parameters."""
        named = ((keyword(link, axis), value) for axis, value in sorted(self.settings.items()))
        return {key: value for key, value in named if key and key in parameters}

    @property
    def options(self) -> dict[str, Any]:
        """Those of one of our solvers."""
        return {axis.removeprefix(_prefix(self.name)): v for axis, v in self.settings.items()}


def links(label: str) -> list[str]:
    """The names in a chain."""
    return Variant.of(label).name.split("+")


def without(label: str, axes: Collection[str]) -> str:
    name, settings = Variant.of(label)
    return Variant(name, {k: v for k, v in settings.items() if k not in axes}).label


def compact(label: str) -> str:
    """For tables and legends."""
    return _SETTINGS.sub(r"\1", label)


def axes_of(labels: Iterable[str]) -> list[str]:
    return sorted({axis for label in labels for axis in Variant.of(label).settings})


def keyword(function: str, axis: str) -> str | None:
    """The parameter that `depth`, `peel.depth` or `mylab.peel.depth` would set in mylab.peel."""
    owner, _, key = axis.rpartition(".")
    return key if owner in ("", function, function.partition("(")[0].rpartition(".")[2]) else None


def grouped(labels: Iterable[str]) -> list[str]:
    """With the variants of each name together, in the order of their values."""
    variants = {label: Variant.of(label) for label in labels}
    names = list(dict.fromkeys(name for name, _ in variants.values()))

    def rank(label: str) -> tuple[int, list[Any]]:
        name, settings = variants[label]
        values = (
            (k, isinstance(v, str | None), v if isinstance(v, int | float) else show(v))
            for k, v in settings.items()
        )
        return names.index(name), sorted(values)

    return sorted(variants, key=rank)


def value_of(text: str) -> Any:
    for kind in (int, float) if re.fullmatch(r"-?(inf|[\d.]+(e-?\d+)?)", text) else ():
        with suppress(ValueError):
            return kind(text)
    return unquote(text[1:-1]) if text.startswith("'") else _WORDS.get(text, text)


def _spelled(value: Any) -> str:
    if not isinstance(value, str):
        return show(value).replace("+", "")
    is_plain = re.fullmatch(r"[A-Za-z_][\w.-]*", value) and value_of(value) == value
    return value if is_plain else f"'{quote(value, safe='')}'"


def _prefix(name: str) -> str:
    return f"{name}." if name in SOLVERS else ""
