"""Cut an MPS file into records: the fields of each line, and the section that it stands in."""

from collections.abc import Iterator

from iqp_core.errors import InputError
from iqp_core.formats.draft import truncated, unsupported
from iqp_core.formats.text import numbered_lines, shown

_UNSUPPORTED = {
    "CSECTION": "conic constraints",
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear function",
    "USERCUTS": "user cuts",
    "SCENARIOS": "several scenarios",
}
_WITH_ARGUMENT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
_ALONE = {"ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA"}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, None))


class Records:
    """Iterates over (section, fields). `line` is the number of the line last read."""

    def __init__(self, text: str, is_fixed: bool) -> None:
        self.line = 1
        self._text, self._is_fixed = text, is_fixed

    def __iter__(self) -> Iterator[tuple[str, list[str]]]:
        section = None
        for self.line, line in numbered_lines(self._text):  # noqa: B020
            fields = line.split()
            if line[0] == "*" or fields[0] == "*":
                continue
            word = fields[0].upper()
            if section == "ENDATA":
                raise InputError("There is text after ENDATA. Remove it, or move ENDATA below it.")
            is_flush = not line[0].isspace() or section in (None, "NAME")
            if word in _WITH_ARGUMENT and (len(fields) == 1 or is_flush):
                section = word
                if word in ("QSECTION", "QCMATRIX"):
                    yield "QUADRATIC_ROW", fields[1:]
                elif word.startswith("OBJ") and fields[1:]:
                    yield section, fields[1:]
            elif len(fields) == 1 and (word in _ALONE or word in _UNSUPPORTED):
                section = word
            elif section in _UNSUPPORTED:
                raise unsupported(_UNSUPPORTED[section])
            elif section is None or section == "NAME":
                raise InputError(
                    f"Expected NAME or ROWS, with which an MPS file begins, but found "
                    f"{shown(fields[0])}. Start comments with *, and check the file's ending."
                )
            else:
                yield section, _fixed(line) if self._is_fixed else _without_remark(fields)
        if section != "ENDATA":
            raise truncated("ENDATA")


def expect(holds: bool, what: str, fields: list[str]) -> None:
    if not holds:
        raise InputError(f"Expected {what} but found {shown(' '.join(fields))}.")


def unknown_column(name: str) -> InputError:
    return InputError(f"The column {shown(name)} is not in COLUMNS. Check its spelling.")


def _without_remark(fields: list[str]) -> list[str]:
    return fields[: fields.index("$", 1)] if "$" in fields[1:] else fields


def _fixed(line: str) -> list[str]:
    if any(line[start:end].strip() for start, end in _FIXED_GAPS):
        raise InputError("The line does not keep to the columns of fixed MPS.")
    return [field for start, end in _FIXED_FIELDS if (field := line[start:end].strip())]
