"""What `biqmac` and `rudy` share: a line `n entries`, then lines `i j value`, counted from 1."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.text import decode, numbered_lines, on_line, parse_finite, shown
from iqp_core.validation import check_size

# The lines' numbers, two indices from 0, and the values.
Triples = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
_PLAIN = re.compile(rb" *([0-9]{1,15})[ \t]+([0-9]{1,15})[ \t]*\r?\n")


def read_triples(data: bytes) -> tuple[int, Triples]:
    n, table = _read_plain(data) or _read_by_line(data)
    numbers, i, j = table[:, :3].astype(np.int64).T
    return n, (numbers, i - 1, j - 1, table[:, 3])


def _read_plain(data: bytes) -> tuple[int, np.ndarray] | None:
    """Many times faster, for a file with only numbers, no blank line inside, and no fault."""
    if not (head := _PLAIN.match(data)) or data.translate(None, b"0123456789 \t\r\n.+-eE"):
        return None
    n, count = int(head[1]), int(head[2])
    check_size(n, 0, count)
    if not count or data.rstrip().count(b"\n") != count:
        return None
    with suppress(ValueError):
        table = np.loadtxt(io.BytesIO(data), skiprows=1, ndmin=2)
        ends = table[:, :2]
        is_sound = np.isfinite(table).all() and ((ends >= 1) & (ends <= n) & (ends % 1 == 0)).all()
        if is_sound and table.shape == (count, 3):
            return n, np.column_stack((np.arange(count) + 2, table))
    return None


def _read_by_line(data: bytes) -> tuple[int, np.ndarray]:
    n, count, triples = 0, 0, list[tuple[float, ...]]()
    for number, words in _lines(decode(data)):
        try:
            if len(words) != (3 if n else 2):
                wanted = "`i j value`" if n else "`n entries`"
                raise InputError(
                    f"Expected {wanted} but found {shown(' '.join(words))}. Check the format."
                )
            if not n:
                n, count = whole_number(words[0], 1), whole_number(words[1], 0)
                check_size(n, 0, count)
            elif len(triples) == count:
                raise InputError(f"The first line promises {count:,} entries, and there are more.")
            else:
                i, j = (whole_number(word, 1, n) for word in words[:2])
                triples.append((number, i, j, parse_finite(words[2])))
        except InputError as error:
            raise on_line(number, error) from None
    if not n or len(triples) < count:
        raise InputError(
            f"The file ends after {len(triples):,} of {count:,} entries. Copy it again."
        )
    return n, np.reshape(triples, (-1, 4))


def whole_number(word: str, least: int, most: int = 10**15) -> int:
    value = parse_finite(word)
    if value % 1 or not least <= value <= most:
        limit = f" to {most:,}" if most < 10**15 else ""
        raise InputError(f"Expected a whole number from {least}{limit} but found {shown(word)}.")
    return int(value)


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in numbered_lines(text):
        if words := line.partition("#")[0].split():
            yield number, words
