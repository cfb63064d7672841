"""SCIP's and Gurobi's .sol files: a name and a value on each line."""

import re
from collections.abc import Iterator, Sequence

from iqp_core.errors import InputError
from iqp_core.formats.sol.listing import (
    Entry,
    Line,
    Listing,
    malformed,
    no_solution,
    objective_line,
    stripped_lines,
)
from iqp_core.solution import Status

_HEADING = re.compile(r"#|(solution status|objective value)\s*:|=obj=", re.I)
_NO_SOLUTION = re.compile(r"no solution available|=infeas=|solution status:\s*(infeas|unbo)", re.I)
_COST_REMARK = re.compile(r"\s*\(obj:[^)]*\)$", re.I)


def recognises(text: str) -> bool:
    return True


def parse(text: str, names: Sequence[str]) -> Listing:
    lists_all = re.search(r"^\s*#\s*objective value\s*=", text, re.I | re.M) is not None
    if re.match(f"Status +({'|'.join(Status)})", text):
        raise InputError("This is the summary that `iqp solve` prints. Run it with -o or --json.")
    return Listing(_entries(stripped_lines(text)), lists_all, objective_line(text))


def _entries(lines: list[Line]) -> Iterator[Entry]:
    if all(line[0] == "#" and "objective" not in line.lower() for _, line in lines):
        raise no_solution()
    for number, line in lines:
        if _NO_SOLUTION.match(line):
            raise no_solution()
        if not _HEADING.match(line):
            fields = _COST_REMARK.sub("", line).split()
            if len(fields) != 2:
                raise malformed(number, line)
            yield number, fields[0], fields[1]
