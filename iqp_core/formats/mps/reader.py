"""Read an MPS file, refusing the forms to which solvers give different meanings."""

import math
import re
from collections.abc import Iterator

from iqp_core.errors import InputError
from iqp_core.formats.draft import Draft, Row, as_limit, decimal_sum, unsupported
from iqp_core.formats.mps.records import Records
from iqp_core.formats.names import take_back
from iqp_core.formats.text import decode, is_number, on_line, parse_finite, parse_number, shown
from iqp_core.problem import Problem

_SENSES = re.compile(r"(MIN|MAX)(IMI[SZ]E)?", re.I)
# What each kind of bound sets; None stands for the value on the line.
_BOUNDS: dict[str, dict[str, float | None]] = {
    "LO": {"lower": None},
    "LI": {"lower": None},
    "UP": {"upper": None},
    "UI": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}


def load(data: bytes) -> Problem:
    text = decode(data)
    reader = _Reader(Records(text, is_fixed=False))
    try:
        reader.read()
    except InputError as error:
        # Only the fixed form allows spaces in names.
        reader = _Reader(Records(text, is_fixed=True))
        try:
            reader.read()
        except InputError:
            raise error from None
    if not reader.states_sense and re.match(r"\*SENSE:Max", text):
        raise InputError(
            "The file maximises only in a comment, which solvers ignore. "
            "Add the line OBJSENSE MAX before ROWS, or export the model as LP."
        )
    take_back(reader.draft, text)
    return reader.problem()


class _Reader:
    def __init__(self, records: Records) -> None:
        self.records, self.draft = records, Draft()
        self.states_sense = self.in_integers = False
        self.objective: str | None = None
        self.kinds: dict[str, str] = {}
        self.rows: dict[str, Row] = {}
        self.values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.bounds: dict[int, dict[str, float]] = {}
        self.products: dict[tuple[int, int], float] = {}
        self.set_names: dict[str, str] = {}
        self.first_doubt: InputError | None = None

    def read(self) -> None:
        handlers = {"ROWS": self._row, "LAZYCONS": self._row, "COLUMNS": self._column}
        handlers |= {"RHS": self._side, "RANGES": self._side, "BOUNDS": self._bound}
        handlers |= dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION"), self._product)
        try:
            for section, fields in self.records:
                handlers.get(section, self._heading)(section, fields)
        except InputError as error:
            raise on_line(self.records.line, error) from None

    def problem(self) -> Problem:
        draft = self.draft
        for j, column in enumerate(draft.columns):
            given = self.bounds.get(j, {"upper": 1.0} if column.is_integer else {})
            column.lower, column.upper = given.get("lower", 0.0), given.get("upper", math.inf)
        draft.check_integrality()
        if self.first_doubt:
            raise self.first_doubt
        for j, given in self.bounds.items():
            if "lower" not in given and given["upper"] < 0:
                raise InputError(
                    f"{shown(draft.columns[j].name)} has a negative upper bound and no lower one, "
                    "which some solvers take as 0 and others as −∞. Add an LO or MI bound."
                )
        if self.objective is not None and self.kinds.get(self.objective) != "N":
            raise InputError(f"OBJNAME names {shown(self.objective)}, which is not an N row.")
        for name, row in self.rows.items():
            self._finish_row(name, row)
        self._finish_products()
        return draft.problem()

    def _heading(self, section: str, fields: list[str]) -> None:
        if section == "QUADRATIC_ROW":
            if fields and fields != [self.objective]:
                raise unsupported("quadratic constraints")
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
        _expect(
            len(fields) == 2 and kind in ("N", "L", "G", "E"), "N, L, G or E and a name", fields
        )
        name = fields[1]
        if name in self.kinds:
            raise InputError(f"The row {shown(name)} is declared twice. Rename one.")
        self.kinds[name], self.rows[name] = kind, Row()
        if kind != "N":
            self.draft.add_row(self.rows[name])
        elif self.objective is None:
            self.objective = name

    def _column(self, section: str, fields: list[str]) -> None:
        words = [field.upper().strip("'\"‘’") for field in fields]
        if "MARKER" in words[1:3] and not is_number(fields[-1]):
            if words[-1].startswith("SOS"):
                raise unsupported("SOS constraints")
            _expect(words[-1] in ("INTORG", "INTEND"), "'INTORG' or 'INTEND'", fields)
            self.in_integers = words[-1] == "INTORG"
            return
        _expect(len(fields) in (3, 5), "a column, then one or two rows with values", fields)
        j = self.draft.column(fields[0])
        self.draft.columns[j].is_integer |= self.in_integers
        for name, word in self._pairs(fields[1:]):
            if j in self.rows[name].terms:
                self._doubt(f"{shown(fields[0])} has a second entry in row {shown(name)}")
            self.rows[name].terms[j] = parse_finite(word)

    def _side(self, section: str, fields: list[str]) -> None:
        _expect(2 <= len(fields) <= 5, "a set name, then one or two rows with values", fields)
        if len(fields) % 2:
            self._one_set(section, fields[0])
        for name, word in self._pairs(fields[len(fields) % 2 :]):
            value = parse_number(word)
            if self.values[section].setdefault(name, value) != value:
                self._doubt(f"Row {shown(name)} has a second value in {section}")

    def _bound(self, section: str, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind in ("SC", "SI"):
            raise unsupported("semi-continuous variables")
        _expect(kind in _BOUNDS and 2 <= len(fields) <= 4, "a bound such as UP BND x 4", fields)
        needs_value = None in _BOUNDS[kind].values()
        is_stray = (
            len(fields) == 3 and fields[2] not in self.draft.index_of and is_number(fields[2])
        )
        *named, word = fields[1:] if needs_value or is_stray or fields[3:] else [*fields[1:], "0"]
        _expect(bool(named), "a bound such as UP BND x 4", fields)
        value, j = as_limit(parse_number(word)), self._known_column(named[-1])
        if named[1:]:
            self._one_set(section, named[0])
        self.draft.columns[j].is_integer |= kind in ("LI", "UI", "BV")
        for side, fixed in _BOUNDS[kind].items():
            limit = value if fixed is None else fixed
            if self.bounds.setdefault(j, {}).setdefault(side, limit) != limit:
                self._doubt(f"{shown(named[-1])} has a second {side} bound")

    def _product(self, section: str, fields: list[str]) -> None:
        _expect(len(fields) == 3, "two columns and a value", fields)
        if self.set_names.setdefault("quadratic", section) != section:
            self._doubt(f"{section} follows another quadratic section")
        i, j = self._known_column(fields[0]), self._known_column(fields[1])
        if (i, j) in self.products or (section != "QMATRIX" and (j, i) in self.products):
            self._doubt(f"{section} has a second entry for {shown(' '.join(fields[:2]))}")
        self.products[i, j] = parse_finite(fields[2])

    def _finish_row(self, name: str, row: Row) -> None:
        kind, right = self.kinds[name], self.values["RHS"].get(name, 0.0)
        if name == self.objective:
            self.draft.constant = 0.0 - right
            for j, cost in row.terms.items():
                self.draft.columns[j].cost = cost
        width = self.values["RANGES"].get(name, 0.0 if kind == "E" else math.inf)
        width = {"L": -abs(width), "G": abs(width)}.get(kind, width)
        other = as_limit(width)
        if math.isfinite(other):
            other = decimal_sum(right, width)
        row.low, row.high = map(as_limit, (other, right) if width < 0 else (right, other))

    def _finish_products(self) -> None:
        is_full = self.set_names.get("quadratic") == "QMATRIX"
        for (i, j), value in self.products.items():
            if is_full and self.products.get((j, i), 0.0) != value:
                pair = " and ".join(shown(self.draft.columns[k].name) for k in (i, j))
                raise InputError(
                    f"QMATRIX is not symmetric at {pair}. List both halves of the matrix, or "
                    "call the section QUADOBJ if it holds one."
                )
            if i <= j or not is_full:
                self.draft.add_product(i, j, value / 2 if i == j else value)

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, str]]:
        for name, word in zip(fields[::2], fields[1::2], strict=True):
            if name not in self.rows:
                raise InputError(f"The row {shown(name)} is not in ROWS. Check its spelling.")
            yield name, word

    def _known_column(self, name: str) -> int:
        if name not in self.draft.index_of:
            raise InputError(f"The column {shown(name)} is not in COLUMNS. Check its spelling.")
        return self.draft.index_of[name]

    def _one_set(self, section: str, name: str) -> None:
        if self.set_names.setdefault(section, name) != name:
            self._doubt(f"{section} has a second set, {shown(name)}")

    def _doubt(self, what: str) -> None:
        # Held back, because a continuous variable is the more useful thing to hear of.
        error = InputError(f"{what}. Solvers differ on which counts: keep one.")
        self.first_doubt = self.first_doubt or on_line(self.records.line, error)


def _expect(holds: bool, what: str, fields: list[str]) -> None:
    if not holds:
        raise InputError(f"Expected {what} but found {shown(' '.join(fields))}.")
