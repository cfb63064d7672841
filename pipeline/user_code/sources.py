"""The text of a user's modules, so that a worker can import them without their files."""

import ast
import sys
import tokenize
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from types import ModuleType
from typing import Any, ClassVar, NamedTuple


class Source(NamedTuple):
    """`folders` is None unless the module is a package."""

    text: str
    file: str
    folders: list[str] | None


def sources_of(
    names: Iterable[str], is_own: Callable[[str, str | None], bool]
) -> dict[str, Source]:
    """Those of these modules that are the user's, and all that they import. None of them is run."""
    sources: dict[str, Source] = {}
    waiting, seen = list(names), {"", "__main__"}
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        if source := source_of(name, is_own):
            sources[name] = source
            with suppress(SyntaxError, ValueError):
                package = name if source.folders else name.rpartition(".")[0]
                waiting += _imports(source.text, package)
    return dict(sorted(sources.items()))


def source_of(name: str, is_own: Callable[[str, str | None], bool]) -> Source | None:
    """None unless there is such a module, in Python, and it is the user's."""
    with suppress(ImportError, OSError, ValueError, SyntaxError, KeyError):
        spec = _located(name)
        folders = spec.submodule_search_locations and list(spec.submodule_search_locations)
        file = spec.origin or (folders or [""])[0]
        if is_own(name, file) and (file.endswith(".py") or not spec.origin):
            return Source(_text(file) if spec.origin else "", file, folders)
    return None


def rebuilt_module(identity: dict[str, Any]) -> ModuleType:
    """Where a worker puts the values that were sent. It is not imported until code asks for it."""
    name = identity["__name__"]
    module = sys.modules["__main__"] if name == "__main__" else Importer.module(name)
    vars(module).update(identity)
    return module


class Importer(MetaPathFinder, Loader):
    """It goes before the files, so that an edit during a sweep does not reach the workers.

    The values that were sent stand, whatever the text says. A module in `whole` is not even run.
    """

    whole: ClassVar[set[str]] = set()
    _modules: ClassVar[dict[str, ModuleType]] = {}

    def __init__(self, sources: dict[str, Source]) -> None:
        self._sources = sources

    @classmethod
    def module(cls, name: str) -> ModuleType:
        return cls._modules.setdefault(name, ModuleType(name))

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in self._sources:
            spec = ModuleSpec(name, self, origin=self._sources[name].file)
            spec.has_location, spec.submodule_search_locations = True, self._sources[name].folders
            return spec
        return ModuleSpec(name, self) if name in self.whole else None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return self.module(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ not in self.whole:
            source, sent = self._sources[module.__name__], dict(vars(module))
            exec(compile(source.text, source.file, "exec"), vars(module))
            vars(module).update(sent)


def _located(name: str) -> ModuleSpec:
    parent = name.rpartition(".")[0]
    if name in sys.modules or not parent:
        spec = find_spec(name)
    else:
        spec = PathFinder.find_spec(name, list(_located(parent).submodule_search_locations or ()))
    if spec is None:
        raise ImportError(name)
    return spec


def _text(file: str) -> str:
    with tokenize.open(file) as lines:
        return lines.read()


def _imports(text: str, package: str | None) -> Iterator[str]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)
