"""What the sparse formats share: a heading, then lines `i j value`."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.text import decode, numbered_lines, on_line, parse_finite, shown
from iqp_core.validation import check_size


class Triples(NamedTuple):
    """The lines' numbers, two indices from 0, and the values."""

    lines: np.ndarray
    i: np.ndarray
    j: np.ndarray
    values: np.ndarray

    def refuse_repeats(self, fix: str, is_ordered: bool = False) -> None:
        i, j = (self.i, self.j) if is_ordered else np.sort((self.i, self.j), axis=0)
        _, firsts, inverse = np.unique(i << 32 | j, return_index=True, return_inverse=True)
        for k in np.flatnonzero(firsts[inverse] != np.arange(len(i)))[:1]:
            fault = f"Line {self.lines[firsts[inverse[k]]]} gives this pair already. {fix}"
            raise on_line(self.lines[k], InputError(fault))


class TripleFile:
    """`comment` is a pattern for what begins one."""

    def __init__(self, data: bytes, comment: str) -> None:
        self.text, self._comment, self._last = decode(data), re.compile(f"(?:{comment}).*"), 0
        self._lines = self._numbered_words()

    @contextmanager
    def heading(self, layout: str) -> Iterator[list[str]]:
        """The first line's words, as many as `layout` has. A complaint names the line."""
        self._last, words = next(self._lines, (0, []))
        if not words:
            raise InputError(f"The file ends before the line `{layout}`. Copy it again.")
        try:
            _check_layout(words, layout)
            yield words
        except InputError as error:
            raise on_line(self._last, error) from None

    def entries(self, n: int, count: int, first: int = 1, layout: str = "i j value") -> Triples:
        """Indices count from `first`. A value is 1 if the layout has none."""
        check_size(n, 0, count)
        last = first + n - 1
        table = self._read_plain(count, first, last, len(layout.split()))
        if table is None:
            table = self._read_by_line(count, first, last, layout)
        lines, i, j = table[:, :3].astype(np.int64).T
        return Triples(
            lines, i - first, j - first, table[:, 3] if "value" in layout else i * 0 + 1.0
        )

    def _read_plain(self, count: int, first: int, last: int, width: int) -> np.ndarray | None:
        """Many times faster, for a list with only numbers, no blank line inside, and no fault."""
        *above, body = self.text.encode().replace(b"\r\n", b"\n").split(b"\n", self._last)
        is_plain = len(above) == self._last and b"\r" not in b"".join(above)
        is_plain = is_plain and not body.translate(None, b"0123456789 \t\n.+-eE")
        if is_plain and body.strip() and body.rstrip().count(b"\n") + 1 == count:
            with suppress(ValueError):
                table = np.loadtxt(io.BytesIO(body), ndmin=2)
                ends = table[:, :2]
                is_sound = np.isfinite(table).all() and not (ends % 1).any()
                is_sound = is_sound and first <= ends.min() and ends.max() <= last
                if is_sound and table.shape == (count, width):
                    return np.column_stack((np.arange(count) + self._last + 1, table))
        return None

    def _read_by_line(self, count: int, first: int, last: int, layout: str) -> np.ndarray:
        rows: list[tuple[float, ...]] = []
        for number, words in self._lines:
            try:
                _check_layout(words, layout)
                if len(rows) == count:
                    raise InputError(
                        f"Line {self._last} promises {count:,} entries, and there are more."
                    )
                ends = (whole_number(word, first, last) for word in words[:2])
                rows.append((number, *ends, *map(parse_finite, words[2:])))
            except InputError as error:
                raise on_line(number, error) from None
        if len(rows) < count:
            raise InputError(
                f"The file ends after {len(rows):,} of {count:,} entries. Copy it again."
            )
        return np.reshape(rows, (count, 1 + len(layout.split())))

    def _numbered_words(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in numbered_lines(self.text):
            if words := self._comment.sub("", line).split():
                yield number, words


def read_triples(data: bytes) -> tuple[int, Triples]:
    """From a line `n entries`, with indices from 1."""
    file = TripleFile(data, "#")
    with file.heading("n entries") as words:
        n, count = whole_number(words[0], 1), whole_number(words[1], 0)
    return n, file.entries(n, count)


def whole_number(word: str, least: int, most: int = 10**15) -> int:
    value = parse_finite(word)
    if value % 1 or not least <= value <= most:
        limit = f" to {most:,}" if most < 10**15 else ""
        raise InputError(f"Expected a whole number from {least}{limit} but found {shown(word)}.")
    return int(value)


def _check_layout(words: list[str], layout: str) -> None:
    if len(words) != len(layout.split()):
        raise InputError(
            f"Expected `{layout}` but found {shown(' '.join(words))}. Check the format."
        )
