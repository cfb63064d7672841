"""Give each key that no family takes to the rules or solvers that do, and list their variants."""

import itertools
import math
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from iqp_core import SOLVERS, InputError, check_options
from iqp_core.parameters import typed_as
from pipeline.request import Parameters
from pipeline.schema import is_not_taken
from pipeline.settings.functions import Functions
from pipeline.variants import Variant, keyword
from pipeline.wording import show

MAX_VARIANTS = 1000
Axes = Mapping[str, list[Any]]


def keys_taken(names: Sequence[str], functions: Functions) -> list[str]:
    """The parameters of the users' functions among these, alone and after the function's name."""
    return [
        f"{owner}{key}"
        for link in (link for name in names for link in name.split("+"))
        for owner in ("", f"{link}.", f"{link.partition('(')[0].rpartition('.')[2]}.")
        for key in functions.kinds.get(link, ())
    ]


def variants(
    names: Mapping[str, Sequence[str]], given: Axes, functions: Functions
) -> tuple[dict[str, tuple[str, ...]], Parameters]:
    """The labels for "rules" and for "solver": each name with every setting of what it takes."""
    taken = {
        dim: {
            name: _options(name, given) if name in SOLVERS else _own(name, given, functions)
            for name in each
        }
        for dim, each in names.items()
    }
    axes = {
        dim: sorted({axis for own in each.values() for axis in own}) for dim, each in taken.items()
    }
    for axis in set(axes["rules"]) & set(axes["solver"]):
        raise InputError(
            f"A rule and a solver both take {axis}. Put the function's name in front of it, "
            f"as in peel.{axis}=."
        )
    parameters = Parameters({dim: each for dim, each in axes.items() if each}, functions.defaults)
    labels = {
        dim: tuple(
            label
            for name in each
            for label in _labels(name, each[name], parameters.implied(name, dim))
        )
        for dim, each in taken.items()
    }
    return labels, parameters


def _labels(name: str, axes: Axes, implied: Mapping[str, Any]) -> list[str]:
    distinct = {axis: {show(value): value for value in values} for axis, values in axes.items()}
    if (count := math.prod(map(len, distinct.values()))) > MAX_VARIANTS:
        raise InputError(f"{name} would have {count:,} settings; the limit is {MAX_VARIANTS:,}.")
    for axis in (axis for axis, values in axes.items() if any(map(is_not_taken, values))):
        raise InputError(f"{axis} cannot be empty or nan, which mark what does not take it.")
    settings = (
        zip(axes, each, strict=True)
        for each in itertools.product(*(v.values() for v in distinct.values()))
    )
    return [
        Variant(
            name, {a: v for a, v in each if a not in implied or repr(implied[a]) != repr(v)}
        ).label
        for each in settings
    ]


def _own(name: str, given: Axes, functions: Functions) -> Axes:
    axes: dict[str, list[Any]] = {}
    for link in name.split("+"):
        kinds, set_by = functions.kinds.get(link, {}), dict[str, str]()
        for axis, values in given.items():
            if (key := keyword(link, axis)) and key in kinds:
                if set_by.setdefault(key, axis) != axis:
                    raise InputError(
                        f"{set_by[key]} and {axis} both set {key} in {link}. Give one."
                    )
                axes[axis] = [typed_as(kinds[key], axis, value) for value in values]
        for key in kinds.keys() - set_by.keys() - functions.defaults.get(link, {}).keys():
            raise InputError(
                f"{link} needs a value for {key}. Give {key} a default, or sweep it as in "
                f"{link.rpartition('.')[2]}.{key}=3."
            )
    return axes


def _options(solver: str, given: Axes) -> Axes:
    axes: dict[str, list[Any]] = {}
    for key, values in given.items():
        owner, _, option = key.partition(".")
        if owner != solver or not option:
            continue
        # Workers on other machines may have a gurobipy that this one lacks.
        if solver != "gurobi" or find_spec("gurobipy"):
            checked = [check_options(solver, {option: value}).popitem() for value in values]
            # A dimension's name cannot have SCIP's slash.
            option, values = checked[0][0], [value for _, value in checked]
        if axes.setdefault(axis := f"{solver}.{option}".replace("/", "."), values) is not values:
            raise InputError(f"{axis} is given twice. Give it once.")
    return axes
