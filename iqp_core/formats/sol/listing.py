"""What every kind of solution file comes down to."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from iqp_core.errors import InputError
from iqp_core.formats.text import is_number, numbered_lines, on_line, parse_number, shown

Line = tuple[int, str]
# A line's number (0 if it has none), a variable's name and its value as written.
Entry = tuple[int, str, str]

_OBJECTIVE = re.compile(r"^(?:# )?objective(?: value ?[:=])?[ \t]+(\S+)", re.I | re.M)


@dataclass(frozen=True)
class Listing:
    """With `lists_all`, a variable that has no entry is an error. Otherwise it is 0."""

    entries: Iterable[Entry]
    lists_all: bool
    objective: str | None = None
    has_auxiliaries: bool = True
    warning: str | None = None


def stripped_lines(text: str) -> list[Line]:
    return [(number, line.strip()) for number, line in numbered_lines(text)]


def objective_line(text: str) -> str | None:
    match = _OBJECTIVE.search(text)
    return match[1] if match else None


def unrounded(entry: Entry, digits: int, fix: str) -> Entry:
    """The entry, unless a file that prints so many digits may have dropped some of it."""
    number, name, word = entry
    if re.search("[.e]", word, re.I) and is_number(word) and abs(parse_number(word)) >= 10**digits:
        raise InputError(f"Line {number}: this file rounds {shown(name)} to {digits} digits. {fix}")
    return entry


def malformed(number: int, line: str) -> InputError:
    error = InputError(
        f"Expected a variable and its value but found {shown(line)}. "
        "Give a solution file from SCIP, HiGHS, Gurobi, CPLEX, CBC or Xpress."
    )
    return on_line(number, error)


def no_solution() -> InputError:
    return InputError("The solver wrote no feasible solution here. Check how its run ended.")
