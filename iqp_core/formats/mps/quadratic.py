"""The quadratic section of the objective or of one row. Each holds ½x'Hx, but QCMATRIX x'Hx."""

from collections.abc import Callable

from iqp_core.errors import InputError
from iqp_core.formats.draft import Draft, Row
from iqp_core.formats.mps.records import unknown_column
from iqp_core.formats.text import decimal_sum, parse_finite, shown


class Quadratic:
    def __init__(self, draft: Draft, doubt: Callable[[str], None], section: str, line: int) -> None:
        self._draft, self._doubt, self._section, self._line = draft, doubt, section, line
        self._has_both_halves = section in ("QMATRIX", "QCMATRIX")
        self._entries: dict[tuple[int, int], float] = {}

    def add(self, section: str, fields: list[str]) -> None:
        if section != self._section:
            self._doubt(f"{section} follows another quadratic section")
        for name in fields[:2]:
            if name not in self._draft.index_of:
                raise unknown_column(name)
        i, j = self._draft.index_of[fields[0]], self._draft.index_of[fields[1]]
        value = parse_finite(fields[2])
        if section == "QCMATRIX":  # SCIP gives a square in two halves.
            value = decimal_sum(self._entries.get((i, j), 0.0), value)
        elif (i, j) in self._entries or (not self._has_both_halves and (j, i) in self._entries):
            self._doubt(f"{section} has a second entry for {shown(' '.join(fields[:2]))}")
        self._entries[i, j] = value

    def add_to(self, row: Row) -> None:
        row.line, scale = self._line, 2 if self._section == "QCMATRIX" else 1
        for (i, j), value in self._entries.items():
            if self._has_both_halves and self._entries.get((j, i), 0.0) != value:
                self._draft.doubts.append(self._asymmetry(i, j))
                return
            if i <= j or not self._has_both_halves:
                row.products.add(i, j, scale * (value / 2 if i == j else value))

    def _asymmetry(self, i: int, j: int) -> InputError:
        pair = " and ".join(shown(self._draft.columns[k].name) for k in (i, j))
        hint = ", or call the section QUADOBJ if it holds one" * (self._section == "QMATRIX")
        return InputError(
            f"{self._section} is not symmetric at {pair}. List both halves of the matrix{hint}."
        )
