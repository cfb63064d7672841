"""Random instance families. An instance depends only on its own parameters and the seed.

A family is a function f(rng, ...) that returns a `Problem`. Ours are in the modules of their names.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from iqp_core.errors import InputError, OwnCodeError, unknown_choice
from iqp_core.families.limits import check_count, check_values
from iqp_core.parameters import Value, sweepable, typed_as
from iqp_core.problem import Problem
from iqp_core.user_functions import OwnFunction, is_own_name

# Raise this whenever any instance changes: stored sweeps are compared by it.
GENERATOR_VERSION = 1
FAMILIES = ("general", "separable", "printed", "bounded", "qkp", "qubo", "mknap", "maxcut")

_USUAL = {"n": 10, "m": 2, "equalities": 0, "correlation": 0, "capacity": 5}


@dataclass(frozen=True)
class Family:
    """`kinds` has each parameter in order, with its type where the function declares one."""

    own: OwnFunction
    kinds: dict[str, type | None]
    defaults: dict[str, Value]
    is_built_in: bool = False

    @property
    def name(self) -> str:
        return self.own.name

    @classmethod
    def of(cls, given: Any) -> "Family":
        """From one of `FAMILIES`, or a user's function or its import path."""
        if isinstance(given, Family):
            return given
        if is_own_name(given):
            return _inspected(OwnFunction.of(given))
        if not isinstance(given, str) or given not in FAMILIES:
            hint = unknown_choice("family", given, FAMILIES)
            raise InputError(f"{hint} Name a function of your own as in mylab.shelves.")
        return _built_in(given)

    def typed(self, name: str, value: Any) -> Value:
        """One form for each value, so that 2 and 2.0 are the same instance."""
        return typed_as(self.kinds[name], name, value)

    def complete(self, given: Mapping[str, Any]) -> dict[str, Value]:
        """Every parameter's value, typed and in order. Raises `InputError` unless they will do."""
        for name in given.keys() - self.kinds.keys():
            hint = unknown_choice("parameter", name, self.kinds) if self.kinds else ""
            raise InputError(f"family={self.name} does not take {name}. {hint}".strip())
        values = {**_USUAL, **self.defaults, **given}
        for name in self.kinds.keys() - values.keys():
            raise InputError(f"family={self.name} needs a value for {name}, as in {name}=3.")
        typed = {name: self.typed(name, values[name]) for name in self.kinds}
        if self.is_built_in:
            check_values(self.name, typed)
        return typed

    def draw(self, given: Mapping[str, Any], seed: int, replicate: int) -> Problem:
        values = self.complete(given)
        check_count("seed", seed, 0, 2**63 - 1)
        check_count("replicate", replicate, 0, 2**63 - 1)
        # Without its module's name, so that moving a function keeps its instances.
        function = self.name.partition("(")[0].rpartition(".")[2]
        key = " ".join([function, *map(repr, values.values()), str(seed), str(replicate)])
        stream = np.random.PCG64(int.from_bytes(hashlib.sha256(key.encode()).digest()))
        problem = self.own(np.random.Generator(stream), **values)
        if not isinstance(problem, Problem):
            raise OwnCodeError(f"{self.name} returned {problem!r:.60}. Return a Problem.")
        return problem


def check_parameters(
    family: Any, n: int, m: int, equalities: int = 0, correlation: float = 0, capacity: float = 5
) -> None:
    """Raise `InputError` unless `generate` accepts these values."""
    given = dict(zip(_USUAL, (n, m, equalities, correlation, capacity), strict=True))
    chosen = Family.of(family)
    chosen.complete(_taken(chosen, given))


def generate(
    family: Any = "general",
    n: int | None = None,
    m: int | None = None,
    *,
    seed: int = 0,
    replicate: int = 0,
    **parameters: Any,
) -> Problem:
    """Draw one instance. Different arguments give independent instances.

    A parameter that is left out has the family's default, or else n=10, m=2, equalities=0,
    correlation=0 and capacity=5. One of our families ignores those of the five that it lacks.
    """
    chosen = Family.of(family)
    sizes = {name: size for name, size in (("n", n), ("m", m)) if size is not None}
    return chosen.draw(_taken(chosen, sizes | parameters), seed, replicate)


def _taken(family: Family, given: dict[str, Any]) -> dict[str, Any]:
    ignored = _USUAL.keys() - family.kinds.keys() if family.is_built_in else ()
    return {name: value for name, value in given.items() if name not in ignored}


@cache
def _built_in(name: str) -> Family:
    function = getattr(import_module(f"{__name__}.{name}"), name)
    return replace(_inspected(OwnFunction(name, function)), is_built_in=True)


def _inspected(own: OwnFunction) -> Family:
    parameters = iter(own.signature().parameters.values())
    first = next(parameters, None)
    if first is None or first.kind > first.POSITIONAL_OR_KEYWORD or first.name in _USUAL:
        raise InputError(
            f"{own.name}{own.signature()} cannot be a family. Its first parameter must take the "
            "random generator, as in `def shelves(rng, n, spread=5)`."
        )
    for parameter in (others := list(parameters)):
        if parameter.kind == parameter.POSITIONAL_ONLY:
            raise InputError(f"{own.name} must take {parameter.name} by keyword. Remove the /.")
    return Family(own, *sweepable(others))
