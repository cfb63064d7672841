"""Cut an LP file into sections, labels, numbers, names and signs."""

import re
from collections.abc import Container, Iterator

from iqp_core.formats.text import UNSIGNED, numbered_lines

_SECTIONS = {
    "objectives": r"m(?:in|ax)\w*\s+multi-objectives",
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"(?:subject\s+to|such\s+that):?|s\.t\.?|st\.?|lazy\s+constraints",
    "cuts": r"user\s+cuts",
    "general_constraints": r"general\s+constr(?:aint)?s?|gencons",
    "bounds": r"bounds?",
    "integers": r"gen(?:erals?)?|integers?|int",
    "binaries": r"bin(?:ary|aries)?",
    "semicontinuous": r"semi-continuous|semis?",
    "sos": r"sos",
    "piecewise": r"pwl(?:obj)?",
    "scenarios": r"scenario",
    "end": r"end",
}
_SECTION = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _SECTIONS.items()) + ")"
    r"(?=\s|$)(?!\s*[:<>=*^])",
    re.I,
)
_LETTER = r"[^\s+\-*^<>=:\[\]]"
# Brackets that touch a name belong to it, as in Gurobi's x[1,2].
_NAME = rf"(?![,;/]){_LETTER}+(?:\[[^\s\[\]]*\]{_LETTER}*)*"
_LABEL = re.compile(rf"\s*(?:{_NAME}|[^\s:<>=]+)\s*:")
_TOKEN = re.compile(
    rf"(?P<sign>[+-](?!>))|(?P<number>{UNSIGNED}(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})(?P<label>\s*:)?|(?P<arrow><?->)|(?P<relation>[<>]=?|=[<>=]?)|(?P<other>\S)"
)
_BLOCK_COMMENT = re.compile(r"\\\*.*?\*\\")
_TYPOGRAPHY = str.maketrans({"−": "-", "≤": "<=", "≥": ">="})


class Tokens:
    """A cursor: `kind` and `text` describe the current token, and `line` is where it stands."""

    def __init__(self, text: str, variables: Container[str]) -> None:
        self.kind, self.text, self.line = "", "", 1
        self.starts_line = True
        self._stream = self._scan(text, variables)
        self.take()

    def take(self) -> str:
        """Move on, and return the text that was current."""
        taken, line = self.text, self.line
        self.kind, self.text, self.line = next(self._stream, ("eof", "", line))
        self.starts_line = self.line != line or self.kind == "eof"
        return taken

    def accept(self, text: str) -> bool:
        found = self.text == text
        if found:
            self.take()
        return found

    def _scan(self, text: str, variables: Container[str]) -> Iterator[tuple[str, str, int]]:
        for number, line in numbered_lines(text):
            if "\\" in line:
                line = _BLOCK_COMMENT.sub(" ", line).partition("\\")[0]
            if not line.isascii():
                line = line.translate(_TYPOGRAPHY)
            section = _SECTION.match(line)
            # An indented word that already names a variable is that variable.
            if section and not (line[0].isspace() and section[0].strip() in variables):
                yield "section", str(section.lastgroup), number
                line = line[section.end() :]
            if ":" in line and (label := _LABEL.match(line)):
                yield "label", label[0].strip(), number
                line = line[label.end() :]
            for match in _TOKEN.finditer(line):
                yield str(match.lastgroup), match[0], number
