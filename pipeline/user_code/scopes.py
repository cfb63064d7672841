"""Which modules are the user's, and which of their names a function can be seen to use."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from iqp_core import InputError
from iqp_core.user_functions import import_user_module, is_library
from pipeline.user_code.sources import Source, source_of
from pipeline.user_code.syntax import instructions, nested_code

Scope = dict[str, Any]
# With these, a function can use any name of its module without showing which.
_EVALUATING = {"globals", "eval", "exec"}
_IMPORTING = {"import_module", "__import__"}
_SYSTEM_NAME = re.compile(r"__(?!getattr__|all__|version__).*__|@.*")


class Binding(NamedTuple):
    """A global name. With `is_link` it is a module that only leads to others, as in helpers.f."""

    scope: Scope
    name: str
    is_link: bool = False

    @property
    def value(self) -> Any:
        return self.scope[self.name]


class Scopes:
    """Collects `bindings`, which grows while it is read, for all the functions that are met.

    `modules` are the user's modules among them, and `whole` those with every name bound.
    `unimportable` has the text of any that a function imports and that raise here.
    """

    def __init__(self, function: Any) -> None:
        self.home = getattr(getattr(function, "func", function), "__module__", None) or "__main__"
        self.bindings: list[Binding] = []
        self.modules: set[str] = set()
        self.whole: set[str] = set()
        self.unimportable: dict[str, Source] = {}
        self.imports_by_value = False
        self._bound: set[tuple[int, str, bool]] = set()
        self._words: set[str] = set()

    def is_own(self, module: str, file: str | None = None) -> bool:
        """The function's own package counts even where it is installed among the libraries."""
        file = file or _file_of(getattr(sys.modules.get(module), "__dict__", {}))
        is_at_home = module.partition(".")[0] == self.home.partition(".")[0] != "iqp_core"
        return module == "__main__" or is_at_home or (file is not None and not is_library(file))

    def owns(self, scope: Scope) -> bool:
        """Whether the names of this module can be followed: it is the user's, and in Python."""
        file = _file_of(scope)
        is_own = self.is_own(name_of(scope), file) and not is_compiled(file)
        if is_own:
            self.modules.add(name_of(scope))
        return is_own

    def add_function(self, function: FunctionType) -> None:
        scope, codes = function.__globals__, list(nested_code(function.__code__))
        names = {name for code in codes for name in code.co_names}
        texts = [text for code in codes for text in code.co_consts if isinstance(text, str)]
        self._words |= names | set(re.findall(r"\w+", " ".join(texts)))
        imports = [name for code in codes for name in self._add_code(code, scope)]
        if names & _IMPORTING:
            self.imports_by_value = True
            imports += [text for text in texts if re.fullmatch(r"[\w.]+", text)]
        for name in imports:
            self._add_import(name)
        if names & _EVALUATING - scope.keys():
            self.add_module(scope)

    def add_module(self, scope: Scope) -> None:
        """All of its names, but for those that merely happen to be there."""
        module = name_of(scope)
        self.whole.add(module)
        source = source_of(module, self.is_own) if "__path__" in scope else None
        for name, value in list(scope.items()):
            if module == "__main__":
                is_used = name in self._words
            elif isinstance(value, ModuleType) and value.__name__ == f"{module}.{name}":
                is_used = name in self._words or (source is not None and name in source.text)
            else:
                is_used = True
            if is_used and not _SYSTEM_NAME.fullmatch(name):
                self._bind(Binding(scope, name))

    def _add_code(self, code: CodeType, scope: Scope) -> Iterator[str]:
        """Binds the globals that it loads, and gives what it imports."""
        steps = instructions(code)
        for i, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, members = steps[i - 2].argval, steps[i - 1].argval or ()
                with suppress(ImportError):
                    module = resolve_name("." * level + step.argval, scope.get("__package__"))
                    yield from (module, *(f"{module}.{member}" for member in members))
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
                path = [step.argval]
                while steps[i + len(path)].opname in ("LOAD_ATTR", "LOAD_METHOD"):
                    path.append(steps[i + len(path)].argval)
                self._add_path(scope, *path)

    def _add_path(self, scope: Scope, name: str, *attributes: str) -> None:
        if name not in scope or _SYSTEM_NAME.fullmatch(name):
            return
        inner: Scope = scope[name].__dict__ if isinstance(scope[name], ModuleType) else {}
        is_link = bool(attributes) and attributes[0] in inner and self.owns(inner)
        is_link = is_link and not _SYSTEM_NAME.fullmatch(attributes[0])
        self._bind(Binding(scope, name, is_link))
        if is_link:
            self._add_path(inner, *attributes)

    def _add_import(self, name: str) -> None:
        """A call here would use the module as it is now, with any values that were set on it."""
        if parent := name.rpartition(".")[0]:
            self._add_import(parent)
        if name not in sys.modules and (source := source_of(name, self.is_own)):
            try:
                import_user_module(name)
            except InputError:
                self.unimportable[name] = source
        if name in sys.modules and self.owns(scope := vars(sys.modules[name])):
            self.add_module(scope)

    def _bind(self, binding: Binding) -> None:
        if (key := (id(binding.scope), binding.name, binding.is_link)) not in self._bound:
            self._bound.add(key)
            self.bindings.append(binding)


def name_of(scope: Scope) -> str:
    return scope.get("__name__") or "__main__"


def is_compiled(file: str | None) -> bool:
    return (file or "").endswith((".so", ".pyd"))


def _file_of(scope: Scope) -> str | None:
    """A folder with no __init__.py has no file of its own."""
    return scope.get("__file__") or next(iter(scope.get("__path__") or ()), None)
