"""A user's own functions: finding them by name, checking their signatures, and calling them."""

import inspect
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from iqp_core.errors import InputError, OwnCodeError, unknown_choice

_PACKAGES = Path(__file__).parents[1]
_ADDRESS, _DEEPEST_NAME = re.compile(r" at 0x[0-9a-fA-F]+"), 3


@dataclass(frozen=True)
class OwnFunction:
    """A function under the name that results go by. What it raises becomes `OwnCodeError`."""

    name: str
    function: Callable[..., Any]

    @classmethod
    def of(cls, given: Any) -> "OwnFunction":
        """From a function, or from its import path. The current folder is searched first."""
        if isinstance(given, OwnFunction):
            return given
        if isinstance(given, str):
            return cls(given, _imported(given))
        if not callable(given):
            raise InputError(f"{given!r:.60} is neither a function nor a name such as mylab.mine.")
        return cls(_name_of(given), given)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            result = self.function(*arguments, **keywords)
            return list(result) if inspect.isgenerator(result) else result
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise OwnCodeError(f"{self.name} raised {_described(error)}") from error

    def given(self, keywords: Mapping[str, Any]) -> "OwnFunction":
        """Under the same name, with these keyword arguments."""
        return replace(self, function=partial(self.function, **keywords)) if keywords else self

    def signature(self) -> inspect.Signature:
        try:
            return inspect.signature(self.function)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} has no signature. Call it from a plain `def`.") from None

    def check_takes(self, role: str, *names: str) -> "OwnFunction":
        """Raise `InputError` unless it can be called with just these, by position."""
        try:
            self.signature().bind(*names)
        except TypeError:
            raise InputError(
                f"{self.name}{self.signature()} cannot be a {role}, which is called as "
                f"f({', '.join(names)}). Give any other parameter a default, or in a sweep a value."
            ) from None
        return self


def is_own_name(name: object) -> bool:
    """Whether `name` stands for a user's function, and not for one of ours or a misspelling."""
    return "." in name if isinstance(name, str) else callable(name)


def is_library(file: str) -> bool:
    """Whether a source file is Python's, an installed package's, or ours."""
    path = Path(file)
    installed = {"site-packages", "dist-packages"}.intersection(path.parts)
    return file.startswith("<frozen") or bool(installed) or any(map(path.is_relative_to, _homes()))


@cache
def _homes() -> tuple[Path, ...]:
    return Path(sysconfig.get_path("stdlib")), _PACKAGES / "iqp_core", _PACKAGES / "pipeline"


def _name_of(function: Any) -> str:
    if isinstance(function, partial):
        keywords = (f"{key}={_spelled(value)}" for key, value in function.keywords.items())
        given = ", ".join([*map(_spelled, function.args), *keywords])
        return f"{_name_of(function.func)}({given})".replace("+", "").replace("@", "")
    named = function if hasattr(function, "__name__") else type(function)
    module, name = getattr(named, "__module__", None), named.__name__.strip("<>")
    return name if module in ("__main__", None) else f"{module}.{name}"


def _spelled(value: Any, depth: int = 0) -> str:
    """Like `repr`, but the same in every run: with no address in memory, and sets in order."""
    text, inner = repr(value), partial(_spelled, depth=depth + 1)
    if depth > _DEEPEST_NAME:
        return "..."
    if type(value) in (set, frozenset) and not all(type(item) is int for item in value):
        return "{" + ", ".join(sorted(map(inner, value))) + "}"
    if isinstance(value, str) or not (_ADDRESS.search(text) or "{'" in text):
        return text
    if type(value) is dict:
        return "{" + ", ".join(f"{inner(k)}: {inner(v)}" for k, v in value.items()) + "}"
    if type(value) in (list, tuple):
        comma = "," if type(value) is tuple and len(value) == 1 else ""
        return f"{text[0]}{', '.join(map(inner, value))}{comma}{text[-1]}"
    if not _ADDRESS.search(text):
        return text
    if isinstance(value, partial) or hasattr(value, "__name__"):
        return _name_of(value)
    public = ((k, v) for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_"))
    return f"{type(value).__name__}({', '.join(f'{k}={inner(v)}' for k, v in public)})"


def _imported(name: str) -> Callable[..., Any]:
    module_name, _, attribute = name.rpartition(".")
    if (
        module_name.endswith(".py")
        or attribute == "py"
        or not all(part.isidentifier() for part in name.split("."))
        or not module_name
    ):
        raise InputError(
            f"{name!r} does not name a function. For `def mine` in mylab.py, write mylab.mine."
        )
    module = import_user_module(module_name)
    function = getattr(module, attribute, None)
    if not callable(function):
        defined = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        cause = f"{name} is not a function in {getattr(module, '__file__', None) or module_name}."
        hint = unknown_choice("function", attribute, defined) if defined else ""
        raise InputError(f"{cause} {hint}".strip())
    return function


def import_user_module(name: str) -> Any:
    """Import a module, with any fault in it as an `InputError`."""
    top, here = name.partition(".")[0], os.getcwd()
    # An installed command, unlike `python -m`, does not search the current folder.
    if here not in map(os.path.abspath, sys.path) and PathFinder.find_spec(top, [here]):
        sys.path.insert(0, here)
    # Python would take a file edited within a second of its bytecode for unchanged.
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        PathFinder.invalidate_caches()
        return import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(
                f"There is no module {error.name}. Put {top}.py in the current folder or beside "
                "the experiment file, or install it."
            ) from None
        raise InputError(f"Importing {name} raised {_described(error)}") from error
    finally:
        sys.dont_write_bytecode = writes_none


def _described(error: BaseException) -> str:
    """The error, with the last place in the user's own files that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    places = [(frame.filename, frame.lineno) for frame in frames]
    text = " ".join(str(error).split())
    if isinstance(error, SyntaxError) and error.filename:
        places, text = [(error.filename, error.lineno)], error.msg
    # A user's package may be installed among the libraries.
    places = [place for place in places if not is_library(place[0])] or places[:1]
    where = " in {}, line {}".format(*places[-1]) if places else ""
    return f"{type(error).__name__}{where}" + (f": {text}" if text else "")
