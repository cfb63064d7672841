"""Pickle a user's function with the present value of every global that it uses.

A worker rebuilds the user's modules from those values, so it runs what the caller would.
"""

import builtins
import io
import marshal
import pickle
import sys
from contextlib import ExitStack, suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from pipeline.user_code.reducers import reduced
from pipeline.user_code.scopes import Binding, Scope, Scopes, name_of
from pipeline.user_code.sources import rebuilt_module

_IDENTITY = ("__name__", "__package__", "__file__")
_ATTRIBUTES = ["__name__", "__qualname__", "__module__", "__doc__", "__dict__"]
_ATTRIBUTES += ["__defaults__", "__kwdefaults__"]


def dumps(function: Any, scopes: Scopes) -> bytes:
    """What `scopes` does not own goes by name."""
    with ExitStack() as stack:
        names = sys.modules.keys() & scopes.modules - cloudpickle.list_registry_pickle_by_value()
        for module in map(sys.modules.get, names):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        # The first pass finds the globals. The second sends them in the order in which they
        # were defined, since building one, as Numba does, may use those before it.
        finder = _Pickler(io.BytesIO(), scopes)
        finder.dump(function)
        for binding in scopes.bindings:
            finder.dump(finder.assignment(binding))
        pickler = _Pickler(file := io.BytesIO(), scopes)
        pickler.dump([*map(pickler.assignment, _in_order(scopes.bindings)), function])
        return file.getvalue()


def loads(content: bytes) -> Any:
    return _Unpickler(io.BytesIO(content)).load()[-1]


class _Call:
    """It is unpickled as the call's result."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._recipe = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, scopes: Scopes) -> None:
        super().__init__(file)
        self._scopes = scopes
        self._stand_ins: dict[int, tuple[_Call, Any]] = {}

    def assignment(self, binding: Binding) -> _Call:
        value = _Call(*self._module(binding.value)) if binding.is_link else binding.value
        return _Call(dict.__setitem__, self._scope(binding.scope), binding.name, value)

    def persistent_id(self, value: Any) -> _Call | None:
        """The order of a set of strings depends on that in which they were added."""
        if type(value) in (set, frozenset) and not all(type(item) is int for item in value):
            call = _Call(type(value), sorted(value, key=repr))
            return self._stand_ins.setdefault(id(value), (call, value))[0]
        return None

    def reducer_override(self, value: Any) -> Any:
        # cloudpickle would drop the file's name, which an error has to show.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, ModuleType) and self._scopes.owns(vars(value)):
            self._scopes.add_module(vars(value))
            build, *arguments = self._module(value)
            return build, tuple(arguments)
        if isinstance(value, FunctionType) and self._scopes.owns(value.__globals__):
            return self._function(value)
        if isinstance(value, CellType):
            with suppress(ValueError):
                return _cell, (), [value.cell_contents], None, None, _fill_cell
        return reduced(value, self._scopes.is_own) or super().reducer_override(value)

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        self._scopes.add_function(function)
        state = {name: getattr(function, name) for name in _ATTRIBUTES}
        with suppress(NameError):
            state["__annotations__"] = function.__annotations__
        parts = function.__code__, self._scope(function.__globals__), function.__closure__
        return _function, parts, state, None, None, _fill_function

    def _module(self, module: ModuleType) -> tuple[Any, ...]:
        return rebuilt_module, {key: vars(module).get(key) for key in _IDENTITY}

    def _scope(self, scope: Scope) -> _Call:
        identity = {key: scope[key] for key in _IDENTITY if key in scope}
        is_module = getattr(sys.modules.get(name_of(scope)), "__dict__", None) is scope
        call = _Call(vars, _Call(rebuilt_module, identity)) if is_module else _Call(dict, identity)
        return self._stand_ins.setdefault(id(scope), (call, scope))[0]


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, built: Any) -> Any:
        return built


def _in_order(bindings: list[Binding]) -> list[Binding]:
    scopes = {id(binding.scope): binding.scope for binding in bindings}
    names = [(key, name) for key in reversed(scopes) for name in scopes[key]]
    places = {name: place for place, name in enumerate(names)}
    return sorted(bindings, key=lambda binding: places[id(binding.scope), binding.name])


def _function(code: CodeType, scope: Scope, closure: tuple[CellType, ...] | None) -> FunctionType:
    scope.setdefault("__builtins__", builtins)
    return FunctionType(code, scope, closure=closure)


def _fill_function(function: FunctionType, state: dict[str, Any]) -> None:
    for name, value in state.items():
        setattr(function, name, value)


def _cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, contents: list[Any]) -> None:
    (cell.cell_contents,) = contents
