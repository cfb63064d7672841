"""A digest of everything of the user's that a function can be seen to use.

It is taken from the live objects, since those are what runs: a notebook has no file, and a file
may have changed since it was imported. Libraries count by their names.
"""

import dataclasses
import enum
import hashlib
import inspect
import io
import os
import random
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from iqp_core.user_functions import is_library
from pipeline.user_code.reducers import library_value, reduced
from pipeline.user_code.scopes import Scope, Scopes, is_compiled, name_of
from pipeline.user_code.syntax import function_syntax, module_syntax

_DIGITS = 12
_PLAIN = (type(None), bool, float, complex, range, type(...))
# What Python and the class builders note of an object. Their fields are read from them instead.
_BOOKKEEPING = re.compile(
    r"__(module|doc|name|qualname|annotat\w+|type_params|firstlineno|(pydantic|attrs)_\w+)__"
    r"|_abc_impl|_is_protocol"
)
_FIELD_TRAITS = ("name", "default", "default_factory", "init", "compare", "converter", "validator")


class Digest:
    """`value` covers `parts`: a digest for the function, and for each global that it reaches.

    `blind_spots` describes what could not be looked into.
    """

    def __init__(self, function: Any) -> None:
        self.scopes = scopes = Scopes(function)
        self.blind_spots: list[str] = []
        # The objects are kept, so that no id is used twice.
        self._known: dict[int, tuple[str, Any]] = {}
        self._depth, self._place = 0, "it"
        home = getattr(sys.modules.get(scopes.home), "__file__", None)
        self._folder = os.path.dirname(os.path.abspath(home)) + os.sep if home else None
        self.parts = {"the function": self._hash([function, _parameter_types(function)])}
        for binding in scopes.bindings:
            self._place = f"{self._label(binding.scope)}.{binding.name}".lstrip(".")
            value = self._label(vars(binding.value)) if binding.is_link else binding.value
            # Two scopes may bear one name, after an import that was repeated.
            self.parts[self._place] = self.parts.get(self._place, "") + self._hash(value)
        for name, source in scopes.unimportable.items():
            self.parts[name] = self._hash(module_syntax(source.text))
        if scopes.imports_by_value:
            self.blind_spots.append("a module that it imports by a computed name")
        self.value = self._hash(sorted(self.parts.items()))[:_DIGITS]

    def _label(self, scope: Scope) -> str:
        """A function is the same in a notebook, a script and a module."""
        return "" if name_of(scope) == self.scopes.home else name_of(scope)

    def _hash(self, value: Any) -> str:
        kind = type(value)
        if kind is str:
            # So that a project can be moved, though it names its data from __file__.
            return ascii(value.removeprefix(self._folder or ""))
        if kind is int or kind in _PLAIN:
            return hex(value) if kind is int else repr(value)
        if kind is bytes or kind is bytearray:
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._known:
            self._depth += 1
            self._known[id(value)] = f"cycle {self._depth}", value
            parts = [*map(self._hash, self._parts(value))]
            self._depth -= 1
            parts = sorted(parts) if kind in (set, frozenset) else parts
            self._known[id(value)] = hashlib.sha256(",".join(parts).encode()).hexdigest(), value
        return self._known[id(value)][0]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple, set, frozenset):
            return [kind.__name__, *value]
        if kind is dict:
            return ["dict", *(item for item in value.items() if not _is_bookkeeping(item[0]))]
        if (recipe := reduced(value, self.scopes.is_own)) is not None:
            return self._of_recipe(*recipe)
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, ModuleType):
            if not self.scopes.owns(vars(value)):
                return _library_name(value.__name__, "")
            self.scopes.add_module(vars(value))
            return ["module", self._label(vars(value))]
        if isinstance(value, type):
            return self._of_class(value)
        return _essence(value) or self._of_instance(value)

    def _of_recipe(self, build: Any, arguments: tuple[Any, ...]) -> list[Any]:
        if build is library_value:
            return _library_name(*arguments)
        if build.__name__ == "_CustomPickled":
            # Numba's notes on what it has compiled so far.
            states = arguments[1]
            idle = ("uuid", "siglist") if states.get("frozen") is False else ("uuid",)
            arguments = tuple(item for item in states.items() if item[0] not in idle)
        return [build.__name__, *arguments]

    def _of_function(self, function: FunctionType) -> list[Any]:
        scope, code = function.__globals__, function.__code__
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):
                cells[name] = cell.cell_contents
        held = [sorted(cells.items()), function.__defaults__, function.__kwdefaults__]
        if self.scopes.owns(scope):
            self.scopes.add_function(function)
            return [function_syntax(code), self._label(scope), *held, vars(function)]
        module = function.__module__ or name_of(scope)
        if "<locals>" not in function.__qualname__ and not self.scopes.is_own(module):
            return _library_name(module, function.__qualname__)
        # A library's decorator holds a function of the user's, and its settings.
        return [*_library_name(name_of(scope), code.co_qualname), *held, vars(function)]

    def _of_class(self, kind: type) -> list[Any]:
        module = sys.modules.get(kind.__module__)
        is_named = getattr(module, kind.__name__, None) is kind
        is_made = bool(vars(kind).keys() & {"__dataclass_fields__", "_fields"}) and not is_named
        is_own = self.scopes.owns(vars(module)) if module else kind.__module__ not in ("", None)
        if not (is_own or is_made):
            return _library_name(kind.__module__, kind.__qualname__)
        members = [item for item in vars(kind).items() if self._is_written(kind, *item)]
        return [type(kind), kind.__bases__, sorted(members), *_fields(kind)]

    def _is_written(self, owner: type, name: str, member: Any) -> bool:
        """Whether the user put this member in the class, and not Python or a class builder."""
        if _is_bookkeeping(name):
            return False
        if isinstance(owner, enum.EnumType) and not name.startswith("__"):
            return name not in owner.__members__ and not re.fullmatch("_.*_", name)
        if not re.fullmatch("__.*__", name) or isinstance(member, int | float | str):
            return True
        function = getattr(member, "__func__", member)
        with suppress(ValueError):
            function = inspect.unwrap(function)
        if not isinstance(function, FunctionType):
            return callable(member) or isinstance(member, property)
        is_generated = function.__code__.co_filename.startswith(("<string>", "<attrs"))
        is_generated = is_generated and bool(_fields(owner))
        return self.scopes.owns(function.__globals__) and not is_generated

    def _of_instance(self, value: Any) -> list[Any]:
        kind = type(value)
        try:
            reducer = cloudpickle.Pickler.dispatch_table.get(kind)
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            if not isinstance(value, io.IOBase) or value not in (sys.stdout, sys.stderr):
                self.blind_spots.append(f"the {kind.__name__} in {self._place}")
            return [kind, getattr(value, "__dict__", None)]
        if isinstance(recipe, str):
            module = getattr(value, "__module__", None) or kind.__module__
            held = [kind, vars(value)] if self.scopes.is_own(kind.__module__) else []
            return [*_library_name(module, recipe), getattr(value, "__wrapped__", None), *held]
        build, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
        if type(state) is dict:
            # It is filled by use, from the rest.
            state = {k: v for k, v in state.items() if not _is_cached(kind, k)} or None
        return [kind, build, arguments, state, list(items or ()), list(pairs or ())]


def _essence(value: Any) -> list[Any]:
    """All that counts of an object whose state differs between runs or versions of Python."""
    kind = type(value)
    if isinstance(value, property):
        return [kind, value.fget, value.fset, value.fdel]
    if isinstance(value, enum.Enum):
        return [kind, value.name, value.value]
    if isinstance(value, PurePath):
        return ["path", str(value)]
    if isinstance(value, random.Random) or kind.__module__.startswith("numpy.random"):
        seeds = getattr(getattr(value, "bit_generator", value), "seed_seq", value)
        # The system's entropy has 128 bits, and a seed that was typed has fewer.
        seed = getattr(seeds, "entropy", None)
        return [kind, None if isinstance(seed, int) and seed >= 2**64 else seed]
    if kind.__module__.startswith(("numba.core.typ", "typing")):
        return [str(value)]
    return []


def _fields(kind: Any) -> list[Any]:
    """What dataclasses, attrs, pydantic and enum keep out of the class's own members."""
    if isinstance(kind, enum.EnumType):
        members: Any = kind.__members__
        return [(name, member.value) for name, member in members.items()]
    found: list[Any] = []
    declared = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for field in (*declared, *getattr(kind, "__attrs_attrs__", ())):
        found.append([getattr(field, trait, None) for trait in _FIELD_TRAITS])
    if declared:
        found.append([getattr(kind.__dataclass_params__, k) for k in ("eq", "order", "frozen")])
    return [*found, *_pydantic_fields(kind)]


def _pydantic_fields(kind: type) -> Iterator[Any]:
    for name, field in vars(kind).get("__pydantic_fields__", {}).items():
        yield name, [item for item in field.__repr_args__() if item[0] != "description"]
    for name, private in vars(kind).get("__private_attributes__", {}).items():
        yield name, private.default, private.default_factory
    if decorators := vars(kind).get("__pydantic_decorators__"):
        for group in (decorators.field_validators, decorators.model_validators):
            yield [(name, decorator.info) for name, decorator in group.items()]


def _parameter_types(function: Any) -> list[Any]:
    """Annotations give a family's parameters their types."""
    with suppress(Exception):
        given = ((key, getattr(kind, "__name__", kind)) for key, kind in _annotations(function))
        return [(key, kind) for key, kind in given if kind in ("int", "float", "str", "bool")]
    return []


def _annotations(function: Any) -> list[tuple[str, Any]]:
    return [(key, each.annotation) for key, each in inspect.signature(function).parameters.items()]


def _library_name(module: str, name: str) -> list[Any]:
    """Libraries move their private modules about. A user's compiled module counts by its bytes."""
    file = getattr(sys.modules.get(module), "__file__", None)
    content = Path(file).read_bytes() if file and is_compiled(file) and not is_library(file) else 0
    is_ours = module.startswith("iqp_core.")
    return ["iqp_core" if is_ours else module.partition("._")[0].lstrip("_"), name, content]


def _is_cached(kind: type, name: Any) -> bool:
    return isinstance(inspect.getattr_static(kind, str(name), None), cached_property)


def _is_bookkeeping(key: Any) -> bool:
    return type(key) is str and key.startswith("_") and bool(_BOOKKEEPING.fullmatch(key))
