"""Resolve the names of families, rule sets and solvers: ours, or the user's own functions."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from iqp_core import (
    BASELINES,
    FAMILIES,
    RULE_NAMES,
    RULE_SETS,
    SOLVERS,
    Family,
    InputError,
    OwnFunction,
    baseline_version,
)
from iqp_core.parameters import Kinds, sweepable, typed_as
from pipeline.cells import USUAL_PARAMETERS
from pipeline.request import ONLY_COUNTED
from pipeline.settings.keys import may_be_parameter
from pipeline.user_code.parcel import Digests, Parcel

# A user's function may have the name of a baseline, and then takes its place.
_OURS = {*FAMILIES, *RULE_SETS, *RULE_NAMES, *SOLVERS}


class Functions:
    """Each own function that is asked for goes into `parcel`, and its digests into `digests`."""

    def __init__(self, given: Mapping[str, OwnFunction]) -> None:
        self.parcel = Parcel()
        self.digests: dict[str, Digests] = {}
        # The parameters of each own rule and solver.
        self.kinds: dict[str, Kinds] = {}
        self.defaults: dict[str, dict[str, Any]] = {}
        self._given = dict(given)
        self._families: dict[str, Family] = {}
        for name in _OURS.intersection(given):
            raise InputError(f"Your function {name} has the name of one of ours. Rename it.")

    @property
    def code(self) -> dict[str, str]:
        return {name: digests.current for name, digests in self.digests.items()}

    def family(self, given: Any) -> Family:
        name = str(given)
        if name not in self._families:
            family = self._families[name] = Family.of(self._own(name) or name.lower())
            for key in family.kinds:
                if key not in USUAL_PARAMETERS and not may_be_parameter(key):
                    raise InputError(
                        f"{name} has a parameter {key}, and a sweep uses that name itself. "
                        f"Rename it, as in {key.strip('_')}_."
                    )
        return self._families[name]

    def rule_sets(self, given: Sequence[Any]) -> tuple[str, ...]:
        def link(name: str) -> str:
            if own := self._own(name):
                return self._inspect(own, "rule", "problem")
            if (name := _one_of("rules", name, (*RULE_SETS, *BASELINES))) in BASELINES:
                baseline_version(name)
            return name

        chains = [[*map(link, str(name).split("+"))] for name in given]
        for name in (
            name for chain in chains if len(chain) > 1 for name in chain if self.only_counts(name)
        ):
            raise InputError(f"rules={name} only counts what goes, so it cannot be in a chain.")
        return _in_order(["+".join(chain) for chain in chains], RULE_SETS)

    def only_counts(self, rules: str) -> bool:
        return rules in ONLY_COUNTED and rules not in self._given

    def solvers(self, given: Sequence[Any]) -> tuple[str, ...]:
        def solver(name: str) -> str:
            if own := self._own(name):
                return self._inspect(own, "solver", "problem", "time_limit")
            return _one_of("solver", name, (*SOLVERS, "none"))

        names = [solver(str(name)) for name in given]
        return _in_order([name for name in names if name != "none"], SOLVERS)

    def _inspect(self, own: OwnFunction, role: str, *leading: str) -> str:
        kinds, defaults = sweepable(list(own.signature().parameters.values())[len(leading) :])
        # With `time_limit` among them, it is a solver that was given as a rule.
        required = kinds.keys() - defaults.keys() - {"time_limit"}
        own.given(dict.fromkeys(required)).check_takes(role, *leading)
        for key, default in defaults.items():
            try:
                defaults[key] = typed_as(kinds[key], key, default)
            except InputError:
                # As in `depth: int = 2.5`. No value in a sweep can be this one.
                defaults[key] = str(default)
        self.kinds[own.name], self.defaults[own.name] = kinds, defaults
        return own.name

    def _own(self, name: str) -> OwnFunction | None:
        if name not in self._given and "." in name:
            self._given[name] = OwnFunction.of(name)
        if name in self._given and name not in self.digests:
            self.digests[name] = self.parcel.add(self._given[name])
        return self._given.get(name)


def _one_of(axis: str, value: str, choices: Sequence[str]) -> str:
    if value.lower() in choices:
        return value.lower()
    nearest = get_close_matches(value.lower(), choices, n=1)
    hint = f" Did you mean {axis}={nearest[0]}?" if nearest else ""
    raise InputError(
        f"{axis}={value} is not known.{hint} Choose from: {', '.join(choices)}, "
        "or name a function of your own as in mylab.mine."
    )


def _in_order(names: list[str], ours: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*(name for name in ours if name in names), *names]))
