"""CBC's solution file: a status, then an index, a name, a value and a cost on each line."""

import re
from collections.abc import Iterator, Sequence

from iqp_core.formats.draft import CONSTANT
from iqp_core.formats.names import LONGEST_IN_CBC, spellings
from iqp_core.formats.sol.listing import (
    Entry,
    Line,
    Listing,
    malformed,
    no_solution,
    stripped_lines,
    unrounded,
)
from iqp_core.formats.text import is_number, parse_number

_STATUS = re.compile(r"\s*([a-z][^\r\n]{,99}?)\s[-−]\sobjective\svalue\s+(\S+)", re.I)
_HAS_POINT = re.compile(r"(optimal|stopped)(?!.*no\s+integer)", re.I)
# What CBC states as the objective while it has no point.
_NO_OBJECTIVE = 1e50
# Two stars mark a value outside its bounds, if only by a rounding error.
_RECORD = re.compile(r"(?:\*\*)?\s*([0-9]{1,9})\s+(\S+)\s+(\S+)\s+\S+")
_OUR_ROW = re.compile(r"(ub|eq)[0-9]+")
_SHORTEST_CUT = 8

Record = tuple[int, Entry]


def recognises(text: str) -> bool:
    return _STATUS.match(text) is not None


def parse(text: str, names: Sequence[str]) -> Listing:
    status, objective = _STATUS.findall(text)[0]
    has_value = is_number(objective) and abs(parse_number(objective)) < _NO_OBJECTIVE
    if not (has_value and _HAS_POINT.match(status)):
        raise no_solution()
    return Listing(_entries(stripped_lines(text)[1:], spellings(names)), False, objective)


def _entries(lines: list[Line], known: list[list[str]]) -> Iterator[Entry]:
    columns = _columns(lines, known)
    # One name that is too long makes CBC call every column x0, x1 and so on.
    is_renamed = any(len(name) > LONGEST_IN_CBC for name in known[1])
    is_renamed &= all(name == f"x{j}" for j, (_, name, _) in columns)
    printed = {name for _, (_, name, _) in columns}
    is_cut = len(printed) < len(columns) or bool(printed.difference(*known, [CONSTANT]))
    is_cut &= all(_begins(name, _at(known, j)) for j, (_, name, _) in columns)
    for j, (number, name, word) in columns:
        by_position = (is_renamed or is_cut) and j < len(known[-1])
        entry = (number, known[-1][j] if by_position else name, word)
        yield unrounded(entry, 8, "Solve with another solver, which prints them all.")


def _columns(lines: list[Line], known: list[list[str]]) -> list[Record]:
    """The records of the columns. Some printing options put the rows first, in the same form."""
    records: list[Record] = []
    has_restarted = False
    for number, line in lines:
        match = _RECORD.fullmatch(line)
        if not match:
            raise malformed(number, line)
        j, name = int(match[1]), match[2]
        if records and j <= records[-1][0] and not has_restarted:
            records, has_restarted = [], True
        records.append((j, (number, name, match[3])))
    # With zeros left out, the indices need not fall between the rows and the columns.
    rows = {name for _, (_, name, _) in records if _OUR_ROW.fullmatch(name)}.difference(*known)
    return [(j, entry) for j, entry in records if entry[1] not in rows]


def _begins(name: str, candidates: list[str]) -> bool:
    is_long = len(name) >= _SHORTEST_CUT
    return any(full.startswith(name) if is_long else full == name for full in candidates)


def _at(known: list[list[str]], j: int) -> list[str]:
    """The names that column j may have in a file that we wrote. The last is the constant's."""
    return [names[j] for names in known] if j < len(known[0]) else [CONSTANT]
