"""Points as mappings, keyed as the model's author knows the variables."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from iqp_core.errors import InputError


@dataclass(frozen=True)
class Labels:
    """By variable name, so that a reduced problem shares them with its original.

    `own` has the labels that are not the names themselves. A spin s is the variable (s + 1) / 2.
    """

    own: Mapping[str, Hashable] = field(default_factory=dict)
    spins: frozenset[str] = frozenset()

    def of(self, names: Sequence[str]) -> tuple[Any, ...]:
        return tuple(map(self.own.get, names, names))

    def values(self, names: Sequence[str], x: Sequence[int]) -> dict[Any, int]:
        return {
            self.own.get(name, name): 2 * value - 1 if name in self.spins else value
            for name, value in zip(names, x, strict=True)
        }

    def point(self, names: Sequence[str], values: Any, is_partial: bool = False) -> Any:
        """The vector for a mapping, with 0 for what a partial one lacks. Anything else stays."""
        if not isinstance(values, Mapping):
            return values
        labels, values = self.of(names), dict(values)
        if unknown := values.keys() - set(labels):
            raise InputError(f"There is a value for {unknown.pop()!r}, which is not a variable.")
        if len(values) < len(labels) and not is_partial:
            missing = next(label for label in labels if label not in values)
            raise InputError(f"There is no value for {missing!r}. Give one for every variable.")
        for name, label in zip(names, labels, strict=True):
            if name in self.spins and label in values:
                if values[label] not in (-1, 1):
                    raise InputError(f"{label!r} is a spin: give -1 or 1, not {values[label]}.")
                values[label] = int(values[label] == 1)
        return [values.get(label, 0) for label in labels]


def names_for(labels: Sequence[Hashable]) -> list[str]:
    """A distinct text for each, though 1 and "1" may both be labels."""
    for spell in (str, repr):
        if len(set(names := list(map(spell, labels)))) == len(labels):
            return names
    return [f"{label}#{j}" for j, label in enumerate(labels)]
