"""Take apart the objects that pickle refuses, sends by name, or takes apart out of our sight."""

import functools
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

_CACHED = type(functools.cache(print))
_DISPATCHING = functools.singledispatch(print).__code__  # type: ignore[attr-defined]
_LOCKS: dict[type, str] = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}


def reduced(value: Any, is_own: Callable[[str], bool]) -> tuple[Any, tuple[Any, ...]] | None:
    """A function and arguments that build `value` again, or None if pickle's own way will do."""
    kind = type(value)
    if kind in _LOCKS:
        return _lock, (_LOCKS[kind],)
    if kind is _CACHED and is_own(value.__module__):
        return _cached, (value.__wrapped__, value.cache_parameters())
    if kind is functools.cached_property:
        return _cached_property, (value.func, value.attrname)
    if kind is FunctionType and value.__code__ is _DISPATCHING and is_own(value.__module__):
        return _dispatching, (functools.singledispatch, dict(value.registry))
    if kind is functools.singledispatchmethod:
        return _dispatching, (kind, dict(value.dispatcher.registry))
    if kind.__name__ == "JitClassType":
        return _jitclass, (value.__bases__[0], list(value.class_type.struct.items()))
    if (kind.__module__, kind.__name__) == ("numba.core.serialize", "_CustomPickled"):
        return kind, (value.ctor, value.states)
    if not isinstance(value, type | FunctionType | ModuleType) and not is_own(kind.__module__):
        # There is one os.environ, and a copy would not do.
        for name, held in getattr(sys.modules.get(kind.__module__), "__dict__", {}).items():
            if held is value and kind.__module__ != "builtins":
                return library_value, (kind.__module__, name)
    return None


def library_value(module: str, name: str) -> Any:
    return getattr(import_module(module), name)


def _lock(kind: str) -> Any:
    return getattr(threading, kind)()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _cached_property(function: Any, name: str) -> Any:
    descriptor: Any = functools.cached_property(function)
    descriptor.attrname = name
    return descriptor


def _dispatching(decorator: Any, registry: dict[type, Any]) -> Any:
    function = decorator(registry[object])
    for kind, implementation in registry.items():
        function.register(kind, implementation)
    return function


def _jitclass(plain: type, members: list[Any]) -> Any:
    return import_module("numba.experimental").jitclass(plain, members)
