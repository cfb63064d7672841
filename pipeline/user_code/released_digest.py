"""The digests by which journals of format 2 know a user's function. They must stay as they are.

They overlook some edits, so a match only says which stored results are worth checking.
"""

import ast
import dis
import hashlib
import sys
from contextlib import suppress
from importlib.util import resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any

from iqp_core.user_functions import is_library
from pipeline.user_code.sources import sources_of

_PLAIN = (type(None), bool, float, complex, str, bytes, range, type(...))
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")


def released_digests(function: Any) -> list[str] | None:
    """One for each way in which it may have been sent. None if it was another on every run."""
    digests = []
    with suppress(Exception):
        reach = _Reach(function)
        if reach.is_unrepeatable:
            return None
        for as_text in (reach.imports, reach.imports | reach.modules):
            total = reach.hash.copy()
            for name, source in sources_of(as_text, reach.is_own).items():
                with suppress(SyntaxError):
                    total.update(f"{name} {ast.dump(ast.parse(source.text))}".encode())
            digests.append(total.hexdigest()[:12])
    return digests


class _Reach:
    """`modules` are the user's modules that were met. `imports` are those imported in a body."""

    def __init__(self, function: Any) -> None:
        self.hash = hashlib.sha256()
        self.modules: set[str] = set()
        self.imports: set[str] = set()
        self.is_unrepeatable = False
        # The objects are kept, so that no id is used twice.
        self._seen: dict[int, tuple[int, Any]] = {}
        home = getattr(getattr(function, "func", function), "__module__", None) or "__main__"
        self._package = home.partition(".")[0]
        # They give a family's parameters their types.
        self._note(sorted(map(str, getattr(function, "__annotations__", {}).items())))
        self._walk(function)

    def is_own(self, module: str, file: str | None) -> bool:
        """The function's own package counts even where it is installed among the libraries."""
        top = module.partition(".")[0]
        return top == self._package != "iqp_core" or (file is not None and not is_library(file))

    def _meets(self, module: str, file: str | None = None) -> bool:
        file = file or getattr(sys.modules.get(module), "__file__", None)
        if is_own := module == "__main__" or self.is_own(module, file):
            self.modules.add(module)
        return is_own

    def _note(self, fact: object) -> None:
        self.hash.update(fact if isinstance(fact, bytes) else ascii(fact).encode() + b";")

    def _walk(self, value: Any) -> None:
        kind = type(value)
        self._note(kind.__name__)
        self.is_unrepeatable |= str(kind.__module__).startswith(("numpy.random", "numba.core.typ"))
        if kind in _PLAIN or kind is int:
            self._note(hex(value) if kind is int else value)
        elif kind in (tuple, set, frozenset):
            self._each(value if kind is tuple else sorted(value, key=repr))
        elif id(value) in self._seen:
            self._note(self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._each(self._parts(value))

    def _each(self, values: Any) -> None:
        self._note(len(values))
        for value in values:
            self._walk(value)

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, dict):
            return list(value.items() if type(value) is dict else value)
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, ModuleType):
            return _members(value) if self._meets(value.__name__) else [value.__name__]
        if isinstance(value, type):
            is_own = self._meets(value.__module__)
            return [*value.__bases__, *_members(value)] if is_own else [value.__name__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        # Caches, compiled functions and static methods.
        with suppress(Exception):
            return [object.__getattribute__(value, "__wrapped__")]
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            return [type(value)]
        if isinstance(reduced, str):
            return [reduced]
        return [type(value), *reduced[:3], *(list(items or ()) for items in reduced[3:5])]

    def _of_function(self, function: FunctionType) -> list[Any]:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                cells.append(cell.cell_contents)
        scope = function.__globals__
        if not self._meets(scope.get("__name__") or "__main__", scope.get("__file__")):
            # A library's decorator may hold a function of the user's, and its settings.
            held = [cell for cell in cells if type(cell) in (FunctionType, int, *_PLAIN)]
            return [function.__name__, *held]
        settings = {key: v for key, v in vars(function).items() if not key.startswith("__")}
        defaults = [function.__defaults__, function.__kwdefaults__]
        return [*self._of_code(function.__code__, scope), *defaults, settings, *cells]

    def _of_code(self, code: CodeType, scope: dict[str, Any]) -> list[Any]:
        parts: list[Any] = [code.co_varnames, code.co_argcount, code.co_exceptiontable]
        steps = [s for s in dis.get_instructions(code) if s.opname not in ("NOP", "EXTENDED_ARG")]
        for i, step in enumerate(steps):
            name = step.argval
            is_code = isinstance(name, CodeType)
            parts += [step.opname, *(self._of_code(name, scope) if is_code else [name])]
            if step.opname == "IMPORT_NAME":
                level, members = steps[i - 2].argval, steps[i - 1].argval or ()
                with suppress(ImportError):
                    module = resolve_name("." * level + name, scope.get("__package__"))
                    self.imports |= {module, *(f"{module}.{member}" for member in members)}
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not name.startswith("__"):
                parts.append(self._through_modules(scope.get(name), steps[i + 1 : i + 9]))
        return parts

    def _through_modules(self, value: Any, following: list[dis.Instruction]) -> Any:
        """`helpers.f` uses f, and not all of helpers."""
        for step in following:
            if not isinstance(value, ModuleType) or step.opname not in _ATTRIBUTE_LOADS:
                break
            if step.argval not in vars(value) or not self._meets_package(value):
                break
            value = vars(value)[step.argval]
        return value

    def _meets_package(self, module: ModuleType) -> bool:
        """A folder with no __init__.py has no file of its own."""
        folder = next(iter(vars(module).get("__path__", ())), None)
        return self._meets(module.__name__, vars(module).get("__file__") or folder)


def _members(owner: Any) -> list[Any]:
    named = vars(owner).items()
    return [(name, value) for name, value in named if not name.startswith("__") or callable(value)]
