"""HiGHS's raw, sparse and pretty styles."""

import re
from collections.abc import Iterator, Sequence

from iqp_core.formats.draft import truncated
from iqp_core.formats.sol.listing import (
    Entry,
    Line,
    Listing,
    malformed,
    no_solution,
    objective_line,
    stripped_lines,
    unrounded,
)

_COUNT = re.compile(r"#\s*columns\s+(-?[0-9]{1,9})(\s+sparse)?", re.I)


def recognises(text: str) -> bool:
    lines = [line.lower().split() for _, line in stripped_lines(text)]
    return lines[0] == ["columns"] or ["model", "status"] in lines


def parse(text: str, names: Sequence[str]) -> Listing:
    lines = stripped_lines(text)
    is_table = lines[0][1].lower() == "columns"
    return Listing((_table if is_table else _raw)(lines), is_table, objective_line(text))


def _raw(lines: list[Line]) -> Iterator[Entry]:
    """The dual values that may follow have the same layout."""
    for position, (_, line) in enumerate(lines):
        if line.lower() in ("none", "infeasible", "unbounded"):
            raise no_solution()
        if match := _COUNT.fullmatch(line):
            count, is_sparse = abs(int(match[1])), match[2] or match[1].startswith("-")
            listed = lines[position + 1 :][:count]
            if len(listed) < count:
                raise truncated(f"the last of its {count} values")
            for number, entry in listed:
                fields = entry.split()
                if len(fields) != (3 if is_sparse else 2):
                    raise malformed(number, entry)
                yield number, fields[0], fields[1]
            return
    raise truncated("its values")


def _table(lines: list[Line]) -> Iterator[Entry]:
    """Index, lower, upper, value, type and name."""
    for number, line in lines[2:]:
        fields = line.split()
        if line.lower() == "rows":
            return
        if len(fields) == 5:
            raise no_solution()
        if len(fields) != 6:
            raise malformed(number, line)
        yield unrounded((number, fields[5], fields[3]), 6, "Write it in HiGHS's raw style (0).")
    raise truncated("its list of rows")
