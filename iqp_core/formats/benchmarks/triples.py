"""What `biqmac` and `rudy` share: a line `n entries`, then lines `i j value`, counted from 1."""

from collections.abc import Iterator

from iqp_core.errors import InputError
from iqp_core.formats.text import decode, numbered_lines, on_line, parse_finite, shown
from iqp_core.validation import check_size

# The line's number, two indices from 0, and the value.
Triple = tuple[int, int, int, float]


def read_triples(data: bytes) -> tuple[int, list[Triple]]:
    n, count, triples = 0, 0, list[Triple]()
    for number, words in _lines(decode(data)):
        try:
            if len(words) != (3 if n else 2):
                wanted = "`i j value`" if n else "`n entries`"
                raise InputError(
                    f"Expected {wanted} but found {shown(' '.join(words))}. Check the format."
                )
            if not n:
                n, count = whole_number(words[0], 1), whole_number(words[1], 0)
                check_size(n)
            elif len(triples) == count:
                raise InputError(f"The first line promises {count:,} entries, and there are more.")
            else:
                i, j = (whole_number(word, 1, n) - 1 for word in words[:2])
                triples.append((number, i, j, parse_finite(words[2])))
        except InputError as error:
            raise on_line(number, error) from None
    if not n or len(triples) < count:
        raise InputError(
            f"The file ends after {len(triples):,} of {count:,} entries. Copy it again."
        )
    return n, triples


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
