"""Xpress's .slx and .asc files. Both mark a column with C, and list rows beside them."""

import csv
import re
from collections.abc import Iterator, Sequence

from iqp_core.formats.draft import truncated
from iqp_core.formats.sol.listing import (
    Entry,
    Line,
    Listing,
    malformed,
    no_solution,
    stripped_lines,
    unrounded,
)

_SLX = re.compile(
    r"\s*(NAME\b[^\r\n]*[\r\n]\s*)?(ENDATA\s*\Z|C[^\S\r\n]+\S+[^\S\r\n]+[^\s(])", re.I
)
_ASC = re.compile(r'\s*[0-9]+,\s*"')


def recognises(text: str) -> bool:
    return bool(_SLX.match(text) or _ASC.match(text))


def parse(text: str, names: Sequence[str]) -> Listing:
    return Listing((_asc if _ASC.match(text) else _slx)(stripped_lines(text)), lists_all=True)


def _slx(lines: list[Line]) -> Iterator[Entry]:
    if lines[-1][1].upper() != "ENDATA":
        raise truncated("ENDATA")
    records = lines[lines[0][1].upper().startswith("NAME") : -1]
    if not records:
        raise no_solution()
    for number, line in records:
        fields = line.split()
        # The others are slacks, dual values and reduced costs.
        if len(fields) != 3 or fields[0].upper() not in ("C", "S", "D", "R"):
            raise malformed(number, line)
        if fields[0].upper() == "C":
            yield number, fields[1], fields[2]


def _asc(lines: list[Line]) -> Iterator[Entry]:
    """Index, name, kind, status, value and more."""
    for number, line in lines:
        try:
            _, name, kind, _, value, _, *_ = map(str.strip, next(csv.reader([line])))
        except (ValueError, csv.Error):
            raise malformed(number, line) from None
        if kind == "C":
            yield unrounded((number, name, value), 8, "Write it as .slx.")
