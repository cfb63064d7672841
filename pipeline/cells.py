"""Where instances come from: a cell of the generator's grid, or a model file."""

import json
from typing import NamedTuple

from pipeline.wording import show


class Generated(NamedTuple):
    """One value on each of the generator's axes. Its instances are numbered by replicate."""

    family: str
    n: int
    m: int
    equalities: int
    correlation: float
    capacity: float

    @property
    def key(self) -> str:
        """What results are stored under."""
        return json.dumps(self)

    def describe(self, replicate: int) -> str:
        """The instance as it would be typed on a command line."""
        values = {**self._asdict(), "replicate": replicate}
        return " ".join(f"{axis}={show(value)}" for axis, value in values.items())


class Model(NamedTuple):
    """A model file: a cell of one instance, known by the SHA-256 of its bytes."""

    path: str
    digest: str

    @property
    def key(self) -> str:
        """What results are stored under, so that they follow the content and not the name."""
        return self.digest

    def describe(self, replicate: int) -> str:
        return self.path


Cell = Generated | Model
GENERATOR_AXES = Generated._fields
