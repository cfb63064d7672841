"""The QPLIB format. A quadratic entry (i, j, v) means ½·v·x_i·x_j, counted once."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from iqp_core.errors import InputError
from iqp_core.formats.conversion import as_problem
from iqp_core.formats.draft import Draft, Row, as_limit, truncated
from iqp_core.formats.text import (
    decimal_sum,
    decode,
    is_number,
    numbered_lines,
    on_line,
    parse_finite,
    parse_number,
    shown,
)
from iqp_core.problem import Problem
from iqp_core.validation import check_size

Value = TypeVar("Value")

# The letters describe the objective, the variables and the constraints.
_TYPE = re.compile("[LDCQ][CBMIG][NBLDCQ]")
_SENSE = re.compile("(min|max)imi[sz]e")
_REMARK = re.compile(r"(?:^|(?<=[\s0-9]))[#!%]")


def load(data: bytes) -> Problem:
    lines = _Lines(decode(data))
    try:
        draft = _read(lines)
    except InputError as error:
        raise on_line(lines.number, error) from None
    return as_problem(draft)


class _Lines:
    """Each line holds a fixed number of values. Words after them are a comment."""

    def __init__(self, text: str) -> None:
        self.number = 1
        self._lines = numbered_lines(text)

    def next_fields(self) -> list[str]:
        for self.number, line in self._lines:  # noqa: B020
            if fields := _REMARK.split(line, maxsplit=1)[0].split():
                return fields
        return []

    def fields(self, count: int, what: str) -> list[str]:
        fields = self.next_fields()
        if not fields:
            raise truncated(what)
        # The word "infinity" may begin a comment.
        has_more = fields[count:] and is_number(fields[count]) and not fields[count].isalpha()
        if len(fields) < count or has_more:
            raise InputError(
                f"Expected {count} value{'s' * (count > 1)} for {what} but found "
                f"{shown(' '.join(fields))}. Check the count at the head of this or the last list."
            )
        return fields[:count]

    def word(self, what: str) -> str:
        return self.fields(1, what)[0]

    def count(self, what: str) -> int:
        return _whole(self.word(f"the number of {what}"), 0, 10**15)

    def entries(self, what: str, *sizes: int) -> Iterator[tuple[list[int], str]]:
        """A counted list of values, each after its indices."""
        for _ in range(self.count(what)):
            *indices, value = self.fields(len(sizes) + 1, f"one of the {what}")
            yield [_whole(i, 1, size) - 1 for i, size in zip(indices, sizes, strict=True)], value

    def vector(self, what: str, size: int, parse: Callable[[str], Value]) -> list[Value]:
        """A default, and then the entries that differ from it."""
        default = parse(self.word(f"the default of the {what}"))
        return self.exceptions(what, [default] * size, parse)

    def exceptions(
        self, what: str, values: list[Value], parse: Callable[[str], Value]
    ) -> list[Value]:
        seen = set()
        for (i,), word in self.entries(what, len(values)):
            if i in seen:
                raise InputError(f"Entry {i + 1} of the {what} is given twice. Keep one.")
            seen.add(i)
            values[i] = parse(word)
        return values


def _read(lines: _Lines) -> Draft:
    draft = Draft()
    lines.next_fields()
    letters = lines.word("the problem type").upper()
    if not _TYPE.fullmatch(letters):
        raise InputError(
            f"Expected a QPLIB problem type such as QIL after the name but found {shown(letters)}. "
            "Start comments with #, and check the file's ending."
        )
    sense = lines.word("the sense").lower()
    if not _SENSE.fullmatch(sense):
        raise InputError(f"Expected minimize or maximize but found {shown(sense)}.")
    draft.maximize = sense.startswith("max")
    has_rows = letters[2] not in "NB"
    n = lines.count("variables")
    m = lines.count("constraints") if has_rows else 0
    check_size(n, m)
    columns = [draft.columns[draft.column(f"x{j + 1}")] for j in range(n)]
    rows = draft.rows = [Row() for _ in range(m)]

    if letters[0] != "L":
        for (i, j), word in lines.entries("quadratic terms", n, n):
            draft.objective.products.add(i, j, parse_finite(word) / 2)
    draft.objective.terms = dict(enumerate(lines.vector("linear terms", n, parse_finite)))
    draft.constant = parse_finite(lines.word("the objective's constant"))
    if letters[2] in "DCQ":
        for (k, i, j), word in lines.entries("terms of quadratic constraints", m, n, n):
            rows[k].products.add(i, j, parse_finite(word) / 2)
            rows[k].line = rows[k].line or lines.number
    if has_rows:
        for (i, j), word in lines.entries("constraint terms", m, n):
            rows[i].terms[j] = decimal_sum(rows[i].terms.get(j, 0.0), parse_finite(word))

    infinity = parse_number(lines.word("the value of infinity"))
    if infinity <= 0:
        raise InputError(f"The value of infinity is {infinity:g}. Give a large one, such as 1e30.")

    def limit(word: str) -> float:
        return as_limit(parse_number(word), infinity)

    if has_rows:
        _assign(rows, "low", lines.vector("left sides", m, limit))
        _assign(rows, "high", lines.vector("right sides", m, limit))
    if letters[1] != "B":
        _assign(columns, "lower", lines.vector("lower bounds", n, limit))
        _assign(columns, "upper", lines.vector("upper bounds", n, limit))
    for column, kind in zip(columns, _variable_kinds(lines, letters[1], n), strict=True):
        column.is_integer = kind > 0
        if kind == 2:
            column.lower, column.upper = max(column.lower, 0.0), min(column.upper, 1.0)
    _assign(columns, "name", _names(lines, [column.name for column in columns], m, has_rows))
    return draft


def _variable_kinds(lines: _Lines, letter: str, n: int) -> list[int]:
    """0 for a continuous variable, 1 for an integer and 2 for a binary one."""
    if letter in "MG":
        return lines.vector("variable types", n, lambda word: _whole(word, 0, 2))
    return ["CIB".index(letter)] * n


def _names(lines: _Lines, defaults: list[str], m: int, has_rows: bool) -> list[str]:
    """Read to the end of the file, of which only the variables' names are kept."""
    lines.vector("starting values", len(defaults), parse_number)
    if has_rows:
        lines.vector("starting multipliers of the constraints", m, parse_number)
    lines.vector("starting multipliers of the bounds", len(defaults), parse_number)
    names = lines.exceptions("variable names", defaults, str)
    if has_rows:
        lines.exceptions("constraint names", [""] * m, str)
    rest = lines.next_fields()
    if rest[:1] == ["0"] and not has_rows:
        rest = lines.next_fields()
    if rest:
        raise InputError("There is text after the last list. Remove it, or start it with #.")
    return names


def _assign(targets: list, attribute: str, values: list) -> None:
    for target, value in zip(targets, values, strict=True):
        setattr(target, attribute, value)


def _whole(word: str, low: int, high: int) -> int:
    value = parse_number(word)
    if not (low <= value <= high and value.is_integer()):
        raise InputError(f"Expected a whole number from {low} to {high:,} but found {shown(word)}.")
    return int(value)
