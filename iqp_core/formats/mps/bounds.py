"""The BOUNDS section of an MPS file."""

import math
import re
from collections.abc import Callable

from iqp_core.errors import InputError
from iqp_core.formats.draft import Draft, as_limit, unsupported
from iqp_core.formats.mps.records import expect, unknown_column
from iqp_core.formats.text import is_number, listed, on_line, parse_number, shown

# What each kind of bound sets; None stands for the value on the line.
_KINDS: dict[str, dict[str, float | None]] = {
    "LO": {"lower": None},
    "LI": {"lower": None},
    "UP": {"upper": None},
    "UI": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "BV": {},
}
_OR_TOOLS = re.compile(r"MPModelProtoExporter.{,999}?continuous\s*:\s*(\d)", re.I | re.S)


class Bounds:
    def __init__(self, draft: Draft, doubt: Callable[[str], None]) -> None:
        self._draft, self._doubt = draft, doubt
        self._given: dict[int, dict[str, float]] = {}
        self._binaries: set[int] = set()
        # The line that first names each column that is not in COLUMNS.
        self._newcomers: dict[int, int] = {}

    def add(self, fields: list[str], line: int) -> str | None:
        """Take in one record, and return the name of its set."""
        draft, kind = self._draft, fields[0].upper()
        if kind in ("SC", "SI"):
            raise unsupported("semi-continuous variables")
        expect(kind in _KINDS and 2 <= len(fields) <= 4, "a bound such as UP BND x 4", fields)
        needs_value = None in _KINDS[kind].values()
        is_stray = len(fields) == 3 and fields[2] not in draft.index_of and is_number(fields[2])
        *named, word = fields[1:] if needs_value or is_stray or fields[3:] else [*fields[1:], "0"]
        expect(bool(named), "a bound such as UP BND x 4", fields)
        if named[-1] not in draft.index_of:
            self._newcomers[len(draft.columns)] = line
        value, j = as_limit(parse_number(word)), draft.column(named[-1])
        draft.columns[j].is_integer |= kind in ("LI", "UI", "BV")
        given = self._given.setdefault(j, {})
        if kind == "BV":
            self._binaries.add(j)
        for side, fixed in _KINDS[kind].items():
            limit = value if fixed is None else fixed
            widens_a_binary = j in self._binaries and not 0 <= limit <= 1
            if given.setdefault(side, limit) != limit or widens_a_binary:
                self._doubt(f"{shown(named[-1])} has a second {side} bound")
        return named[0] if named[1:] else None

    def finish(self, text: str) -> None:
        for j, column in enumerate(self._draft.columns):
            given = self._given.get(j, {"upper": 1.0} if column.is_integer else {})
            column.lower, column.upper = given.get("lower", 0.0), given.get("upper", math.inf)
            if j in self._binaries:
                column.lower, column.upper = max(column.lower, 0.0), min(column.upper, 1.0)
            elif "lower" not in given and column.upper < 0:
                self._draft.doubts.append(
                    InputError(
                        f"{shown(column.name)} has a negative upper bound and no lower one, which "
                        "some solvers take as 0 and others as −∞. Add an LO or MI bound."
                    )
                )
        if self._newcomers:
            self._check_newcomers(text)

    def _check_newcomers(self, text: str) -> None:
        """Pyomo and OR-Tools leave out of COLUMNS what has no linear term. A typo looks alike."""
        draft, or_tools = self._draft, _OR_TOOLS.search(text)
        factors = set().union(*(row.products.variables() for row in (draft.objective, *draft.rows)))
        unused = []
        for j in sorted(self._newcomers.keys() - factors):
            column = draft.columns[j]
            if or_tools:
                # FR and FX do not tell an integer, but the heading counts the continuous ones.
                column.is_integer |= or_tools[1] == "0"
            elif column.is_integer:
                unused.append(column.name)
            else:
                raise on_line(self._newcomers[j], unknown_column(column.name))
        if unused:
            draft.warnings.append(
                f"Columns that stand only in BOUNDS are kept as unused variables: "
                f"{listed(unused)}. Check their spelling."
            )
