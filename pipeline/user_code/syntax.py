"""What a piece of code says, without its comments, docstrings, layout or version of Python."""

import __future__

import ast
import dis
import linecache
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import Any

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
# They say nothing of what runs, and some exist only in later versions.
_IDLE_FIELDS = ("kind", "type_comment", "type_ignores", "annotation", "returns", "ctx")


@lru_cache(maxsize=4096)
def function_syntax(code: CodeType) -> str:
    """Its syntax tree, if its source still compiles to this very code. Otherwise its bytecode."""
    bytecode, future = _bytecode(code), code.co_flags & __future__.annotations.compiler_flag
    for _ in ("as remembered", "as on disk"):
        text = "".join(linecache.getlines(code.co_filename))
        if len(trees := _trees_by_bytecode(text, future).get(bytecode, ())) == 1:
            return next(iter(trees))
        linecache.checkcache(code.co_filename)
    return bytecode


def module_syntax(text: str) -> str:
    try:
        return _dump(ast.parse(text))
    except (SyntaxError, ValueError):
        return text


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of every function, class and comprehension within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def instructions(code: CodeType) -> list[dis.Instruction]:
    return [s for s in dis.get_instructions(code) if s.opname not in ("NOP", "EXTENDED_ARG")]


@lru_cache(maxsize=64)
def _trees_by_bytecode(text: str, future: int) -> dict[str, set[str]]:
    trees = defaultdict(set)
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        module, flags = ast.parse(text), future | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        written = defaultdict(list)
        for node in (node for node in ast.walk(module) if isinstance(node, _FUNCTIONS)):
            first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            written[getattr(node, "name", "<lambda>"), first].append(_function_dump(node))
        # A notebook compiles each statement by itself, which gives other bytecode.
        for body in (module.body, *([statement] for statement in module.body)):
            compiled = defaultdict(list)
            for code in nested_code(compile(ast.Module(body, []), "", "exec", flags, True)):
                compiled[code.co_name, code.co_firstlineno].append(code)
            for place in compiled.keys() & written.keys():
                # Lambdas that share a line are told apart by their order.
                for order, code in enumerate(compiled[place]):
                    trees[_bytecode(code)].add(f"{order} {written[place]}")
    return trees


def _function_dump(node: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda) -> str:
    """Defaults and decorators are left out: the live function has what they came to."""
    a = node.args
    names = [a.posonlyargs, a.args, a.vararg, a.kwonlyargs, a.kwarg]
    return _dump([isinstance(node, ast.AsyncFunctionDef), names, node.body])


def _dump(node: Any) -> str:
    if isinstance(node, list):
        return f"[{','.join(_dump(each) for each in node if not _is_text(each))}]"
    if isinstance(node, ast.JoinedStr):
        return "f" + _dump([each for each in node.values if getattr(each, "value", None) != ""])
    if isinstance(node, ast.Constant):
        return _constant(node.value)
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = ((key, value) for key, value in ast.iter_fields(node) if key not in _IDLE_FIELDS)
    filled = (f"{key}={_dump(value)}" for key, value in fields if value not in (None, []))
    return f"{type(node).__name__}({','.join(filled)})"


def _is_text(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _bytecode(code: CodeType) -> str:
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    stars = code.co_flags & 0b1100
    steps = [
        # Python 3.11 does not resolve the names of keyword arguments.
        (s.opname, _constant(code.co_consts[s.arg or 0] if s.opname == "KW_NAMES" else s.argval))
        for s in instructions(code)
    ]
    return ascii((code.co_varnames, counts, stars, code.co_exceptiontable, steps))


def _constant(value: Any) -> str:
    if isinstance(value, CodeType):
        return _bytecode(value)
    if isinstance(value, frozenset):
        return str(sorted(map(_constant, value)))
    return hex(value) if type(value) is int else ascii(value)
