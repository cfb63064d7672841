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
_FLUSH_ROWS = re.compile(r"[\r\n]subject\s+to\s", re.I)
_LISTS = ("integers", "binaries")
_PULP_HEADINGS = ("Generals", "Binaries", "SOS", "End")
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
        self._variables = variables
        self._has_flush_rows = _FLUSH_ROWS.search(text) is not None
        self._may_be_pulp = text.lstrip().startswith("\\*")
        self._section = self._heading = ""
        self._indents_lists = False
        self._namesakes: list[tuple[str, int]] = []
        self._match: re.Match[str] | None = None
        self._stream = self._scan(text)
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

    def as_written(self) -> str:
        return self._heading if self.kind == "section" else self.text

    def rest_of_line(self) -> str:
        """What follows the current name or number."""
        return self._match.string[self._match.end() :] if self._match else ""

    def doubtful_headings(self) -> list[tuple[str, int]]:
        """Headings that also name a variable, with their lines, unless the layout tells."""
        return [] if self._indents_lists else self._namesakes

    def _names_a_variable(self, keyword: re.Match[str]) -> bool:
        word, rest = keyword[0].strip(), keyword.string[keyword.end() :]
        is_indented = keyword.string[0].isspace()
        if self._section == "bounds" and rest.strip().lower() == "free":
            return "free" not in self._variables or word in self._variables
        if word in self._variables:
            # Nobody opens the list that is already open, under another name.
            is_repeat = keyword.lastgroup == self._section in _LISTS and word != self._heading
            # PuLP lists one variable on each line, flush left like its headings.
            in_pulp_list = self._may_be_pulp and self._heading in _PULP_HEADINGS[:2] and not rest
            return is_indented or is_repeat or (in_pulp_list and word not in _PULP_HEADINGS)
        in_objective = self._section in ("minimize", "maximize")
        return is_indented and in_objective and self._has_flush_rows and " " not in word

    def _scan(self, text: str) -> Iterator[tuple[str, str, int]]:
        for number, line in numbered_lines(text):
            if "\\" in line:
                line = _BLOCK_COMMENT.sub(" ", line).partition("\\")[0]
            if not line.isascii():
                line = line.translate(_TYPOGRAPHY)
            section = _SECTION.match(line)
            if section and not self._names_a_variable(section):
                self._heading = section[0].strip()
                if self._heading in self._variables and self._section in _LISTS:
                    self._namesakes.append((self._heading, number))
                self._section = str(section.lastgroup)
                yield "section", self._section, number
                line = line[section.end() :]
            elif self._section in _LISTS and line[:1].isspace() and line.strip():
                self._indents_lists = True
            if ":" in line and (label := _LABEL.match(line)):
                yield "label", label[0].strip(), number
                line = line[label.end() :]
            for match in _TOKEN.finditer(line):
                self._match = match
                yield str(match.lastgroup), match[0], number
