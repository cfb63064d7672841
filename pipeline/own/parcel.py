"""A user's functions, packed for workers that may share no file with the driver."""

import ast
import functools
import io
import marshal
import pickle
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

import cloudpickle

from iqp_core import InputError, OwnFunction
from pipeline.own.digest import Reach
from pipeline.own.sources import Importer, Source, sources_of

# It goes with every batch of instances.
MAX_BYTES = 20_000_000
_DIGITS = 12
_CACHED = type(functools.cache(print))


@dataclass(frozen=True)
class Parcel:
    """Only the process that computes opens it, and it is never stored."""

    pickles: dict[str, bytes] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)

    def add(self, own: OwnFunction) -> str:
        """Pack a function, and return the digest of its code."""
        try:
            reach = Reach(own.function)
            self.pickles[own.name], as_text = _pickled(own.function, reach)
        except Exception as error:
            raise InputError(
                f"{own.name} cannot be sent to the workers: {error}. Make what it holds, such as "
                "a lock, a file or a solver's handle, inside the function."
            ) from None
        for name, source in sources_of(as_text, reach.is_own).items():
            with suppress(SyntaxError):
                reach.hash.update(f"{name} {ast.dump(ast.parse(source.text))}".encode())
        self.sources.update(sources_of(reach.imports | reach.modules, reach.is_own))
        size = sum(map(len, self.pickles.values())) + sum(len(s[0]) for s in self.sources.values())
        if size > MAX_BYTES:
            raise InputError(
                f"With {own.name}, the code and data for the workers take {size:,} bytes; the "
                f"limit is {MAX_BYTES:,}. Read large data inside the function."
            )
        return reach.hash.hexdigest()[:_DIGITS]

    def install(self) -> None:
        """Let this process import the user's modules."""
        if self.sources:
            sys.meta_path.insert(0, Importer(self.sources))

    def open(self, name: str) -> OwnFunction:
        return OwnFunction(name, OwnFunction(f"Loading {name}", pickle.loads)(self.pickles[name]))


def _pickled(function: Any, reach: Reach) -> tuple[bytes, set[str]]:
    """The function with the values that it uses, or else by name. Also what runs from its text."""
    if not reach.is_dynamic:
        with suppress(Exception):
            return _dumps(function, reach.modules), reach.imports
    return _dumps(function, ()), reach.imports | reach.modules


def _dumps(function: Any, by_value: Iterable[str]) -> bytes:
    with ExitStack() as stack:
        names = sys.modules.keys() & set(by_value) - cloudpickle.list_registry_pickle_by_value()
        for module in map(sys.modules.get, names):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(file := io.BytesIO()).dump(function)
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # cloudpickle would drop the file's name, which an error has to show.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        # It would go by name, which a notebook's function does not have on a worker.
        if isinstance(value, _CACHED):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
