"""Where instances come from: a cell of a family's grid, or a model file."""

import json
import shlex
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pipeline.wording import show

# The parameters that have a default in conf/, in the order of every table.
USUAL_PARAMETERS = ("n", "m", "equalities", "correlation", "capacity")
_KEYED_BY_LIST = ("general", "separable", "printed")


@dataclass(frozen=True)
class Generated:
    """A family, with a value for each of its parameters. Its instances are numbered by replicate.

    `code` is the digest of a user's own family. Results are stored under `key`.
    """

    family: str = field(compare=False)
    values: dict[str, Any] = field(compare=False)
    code: str = field(default="", compare=False)
    key: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        listed = [self.family, *self.values.values()]
        plain = listed if self.family in _KEYED_BY_LIST else [self.family, self.values, self.code]
        object.__setattr__(self, "key", json.dumps(plain))

    @classmethod
    def from_plain(cls, plain: list[Any]) -> "Generated":
        """From its key, as JSON reads it."""
        family, *rest = plain
        if family in _KEYED_BY_LIST:
            return cls(family, dict(zip(USUAL_PARAMETERS, rest, strict=True)))
        return cls(family, *rest)

    @property
    def axes(self) -> dict[str, Any]:
        return {"family": self.family, **self.values}

    def count(self, name: str) -> int:
        """A size such as n, for guessing at the work. 0 if the family has none of that name."""
        value = self.values.get(name)
        return min(max(value, 0), 10**9) if isinstance(value, int) else 0

    def describe(self, replicate: int) -> str:
        """The instance as it would be typed on a command line."""
        values = {**self.axes, "replicate": replicate}
        return " ".join(f"{axis}={shlex.quote(show(value))}" for axis, value in values.items())


class ModelFile(NamedTuple):
    """A model file: a cell of one instance, known by the SHA-256 of its bytes."""

    path: str
    digest: str
    format: str = ""  # if it was named

    @property
    def key(self) -> str:
        """What results are stored under, so that they follow the content and not the name."""
        return f"{self.digest}:{self.format}" if self.format else self.digest

    def describe(self, replicate: int) -> str:
        return self.path


Cell = Generated | ModelFile
