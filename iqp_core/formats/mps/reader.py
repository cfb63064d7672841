"""Read an MPS file, refusing the forms to which solvers give different meanings."""

import math
import re
from collections.abc import Iterator

from iqp_core.errors import InputError
from iqp_core.formats.conversion import as_problem
from iqp_core.formats.draft import Draft, Row, as_limit, unsupported
from iqp_core.formats.mps.bounds import Bounds
from iqp_core.formats.mps.quadratic import Quadratic
from iqp_core.formats.mps.records import Records, expect
from iqp_core.formats.names import take_back
from iqp_core.formats.text import (
    decimal_sum,
    decode,
    is_number,
    on_line,
    parse_finite,
    parse_number,
    shown,
)
from iqp_core.problem import Problem

_SENSES = re.compile(r"(MIN|MAX)(IMI[SZ]E)?", re.I)


def load(data: bytes) -> Problem:
    text = decode(data)
    reader = _MpsReader(Records(text, is_fixed=False))
    try:
        reader.read()
    except InputError as error:
        # Only the fixed form allows spaces in names.
        reader = _MpsReader(Records(text, is_fixed=True))
        try:
            reader.read()
        except InputError:
            raise error from None
    if not reader.states_sense and re.match(r"\*SENSE:Max", text):
        raise InputError(
            "The file maximises only in a comment, which solvers ignore. "
            "Add the line OBJSENSE MAX before ROWS, or export the model as LP."
        )
    reader.finish(text)
    take_back(reader.draft, text)
    return as_problem(reader.draft)


class _MpsReader:
    def __init__(self, records: Records) -> None:
        self.records, self.draft = records, Draft()
        self.states_sense = self.in_integers = False
        self.objective: str | None = None
        self.kinds: dict[str, str] = {}
        self.rows: dict[str, Row] = {}
        self.values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.bounds = Bounds(self.draft, self._doubt)
        self.quadratics: dict[str | None, Quadratic] = {}
        self.quadratic_row: str | None = None
        self.set_names: dict[str, str] = {}

    def read(self) -> None:
        handlers = {"ROWS": self._row, "LAZYCONS": self._row, "COLUMNS": self._column}
        handlers |= {"RHS": self._side, "RANGES": self._side, "BOUNDS": self._bound}
        handlers |= dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), self._product)
        try:
            for section, fields in self.records:
                handlers.get(section, self._heading)(section, fields)
        except InputError as error:
            raise on_line(self.records.line, error) from None

    def finish(self, text: str) -> None:
        if self.objective is not None and self.kinds.get(self.objective) != "N":
            raise InputError(f"OBJNAME names {shown(self.objective)}, which is not an N row.")
        for name, row in self.rows.items():
            self._finish_row(name, row)
        for owner, quadratic in self.quadratics.items():
            quadratic.add_to(self.draft.objective if owner is None else self.rows[owner])
        self.bounds.finish(text)

    def _heading(self, section: str, fields: list[str]) -> None:
        if section == "QUADRATIC_ROW":
            self.quadratic_row = self._known_row(" ".join(fields)) if fields else None
        elif section == "OBJNAME":
            self.objective = fields[0]
        elif sense := _SENSES.fullmatch(" ".join(fields)):
            self.states_sense, self.draft.maximize = True, sense[1].upper() == "MAX"
        else:
            raise InputError(f"Expected MIN or MAX but found {shown(' '.join(fields))}.")

    def _row(self, section: str, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind == "N" and len(fields) == 6:
            raise unsupported("several objectives")
        expect(len(fields) == 2 and kind in ("N", "L", "G", "E"), "N, L, G or E and a name", fields)
        name = fields[1]
        if name in self.kinds:
            raise InputError(f"The row {shown(name)} is declared twice. Rename one.")
        self.kinds[name], self.rows[name] = kind, Row()
        if kind != "N":
            self.draft.rows.append(self.rows[name])
        elif self.objective is None:
            self.objective = name

    def _column(self, section: str, fields: list[str]) -> None:
        words = [field.upper().strip("'\"‘’") for field in fields]
        if "MARKER" in words[1:3] and not is_number(fields[-1]):
            if words[-1].startswith("SOS"):
                raise unsupported("SOS constraints")
            expect(words[-1] in ("INTORG", "INTEND"), "'INTORG' or 'INTEND'", fields)
            self.in_integers = words[-1] == "INTORG"
            return
        expect(len(fields) in (3, 5), "a column, then one or two rows with values", fields)
        j = self.draft.column(fields[0])
        self.draft.columns[j].is_integer |= self.in_integers
        for name, word in self._pairs(fields[1:]):
            if j in self.rows[name].terms:
                self._doubt(f"{shown(fields[0])} has a second entry in row {shown(name)}")
            self.rows[name].terms[j] = parse_finite(word)

    def _side(self, section: str, fields: list[str]) -> None:
        expect(2 <= len(fields) <= 5, "a set name, then one or two rows with values", fields)
        if len(fields) % 2:
            self._one_set(section, fields[0])
        for name, word in self._pairs(fields[len(fields) % 2 :]):
            value = parse_number(word)
            if self.values[section].setdefault(name, value) != value:
                self._doubt(f"Row {shown(name)} has a second value in {section}")

    def _bound(self, section: str, fields: list[str]) -> None:
        if set_name := self.bounds.add(fields, self.records.line):
            self._one_set(section, set_name)

    def _product(self, section: str, fields: list[str]) -> None:
        expect(len(fields) == 3, "two columns and a value", fields)
        owner = self.quadratic_row if section in ("QSECTION", "QCMATRIX") else None
        if section == "QCMATRIX" and owner in (None, self.objective):
            raise InputError("QCMATRIX is for quadratic constraints. Name one, or use QMATRIX.")
        if owner == self.objective:
            owner = None
        if owner not in self.quadratics:
            self.quadratics[owner] = Quadratic(self.draft, self._doubt, section, self.records.line)
        self.quadratics[owner].add(section, fields)

    def _finish_row(self, name: str, row: Row) -> None:
        kind, right = self.kinds[name], self.values["RHS"].get(name, 0.0)
        if name == self.objective:
            self.draft.constant = 0.0 - right
            self.draft.objective.terms = row.terms
        width = self.values["RANGES"].get(name, 0.0 if kind == "E" else math.inf)
        width = {"L": -abs(width), "G": abs(width)}.get(kind, width)
        other = as_limit(width)
        if math.isfinite(other):
            other = decimal_sum(right, width)
        row.low, row.high = map(as_limit, (other, right) if width < 0 else (right, other))

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, str]]:
        return zip(map(self._known_row, fields[::2]), fields[1::2], strict=True)

    def _known_row(self, name: str) -> str:
        if name not in self.rows:
            raise InputError(f"The row {shown(name)} is not in ROWS. Check its spelling.")
        return name

    def _one_set(self, section: str, name: str) -> None:
        if self.set_names.setdefault(section, name) != name:
            self._doubt(f"{section} has a second set, {shown(name)}")

    def _doubt(self, what: str) -> None:
        if not self.draft.doubts:
            error = InputError(f"{what}. Solvers differ on which counts: keep one.")
            self.draft.doubts.append(on_line(self.records.line, error))
