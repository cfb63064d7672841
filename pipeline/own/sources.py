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
from typing import NamedTuple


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
        with suppress(ImportError, OSError, ValueError, SyntaxError, KeyError):
            spec = _located(name)
            folders = spec.submodule_search_locations and list(spec.submodule_search_locations)
            file = spec.origin or (folders or [""])[0]
            if is_own(name, file) and (file.endswith(".py") or not spec.origin):
                sources[name] = Source(_text(file) if spec.origin else "", file, folders)
                waiting += _imports(sources[name].text, spec.parent)
    return dict(sorted(sources.items()))


class Importer(MetaPathFinder, Loader):
    """It goes before the files, so that an edit during a sweep does not reach the workers."""

    def __init__(self, sources: dict[str, Source]) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._sources:
            return None
        spec = ModuleSpec(name, self, origin=self._sources[name].file)
        spec.has_location, spec.submodule_search_locations = True, self._sources[name].folders
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self._sources[module.__name__]
        exec(compile(source.text, source.file, "exec"), vars(module))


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
