"""A table as plain lines that fit a terminal, without ever cutting a number or a name."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from pipeline.tables.display import MISSING, Display, side_by_side

_GAP = "  "


def as_text(display: Display, width: int = 80) -> str:
    """Leading columns become section headings until the rest fits in `width`."""
    headings, rows = display.headings, [*map(tuple, display.marked(str, "<{}>"))]
    sizes = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]
    lifted = 0
    while lifted < len(display.keys) - 1 and _span(sizes[lifted:]) > width:
        lifted += 1
    # A model's name reads best on its own row, even if the columns must close up for it.
    if headings[0] == "model" and sum(sizes) + len(sizes) - 1 <= width:
        lifted = 0
    gap = _GAP if _span(sizes[lifted:]) <= width else " "

    keys, lines = len(display.keys), wrapped(display.title, width)

    def line(cells: Sequence[str], columns: list[int]) -> str:
        padded = []
        for i in columns:
            padding = " " * (sizes[i] - cell_len(cells[i]))
            padded.append(cells[i] + padding if i < keys else padding + cells[i])
        return gap.join(padded)

    # What is still too wide comes in parts, one below the other.
    for part in side_by_side(sizes[lifted:], keys - lifted, width, len(gap)):
        columns = [lifted + i for i in part]
        lines += ["", head := line(headings, columns), "-" * cell_len(head)]
        for previous, row in zip([None, *rows], rows, strict=False):
            if lifted and (previous is None or previous[:lifted] != row[:lifted]):
                pairs = zip(headings[:lifted], row, strict=False)
                settings = [f"{k}={v}" for k, v in pairs if v != MISSING]
                lines += [""] * (previous is not None) + wrapped(", ".join(settings), width)
            elif previous and not lifted and keys > 2 and previous[0] != row[0]:
                lines.append("")
            lines.append(line(row, columns))
    lines.append("")
    for note in display.notes:
        lines += wrapped(note, width)
    return "\n".join(lines) + "\n"


def wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(
        text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _span(sizes: list[int]) -> int:
    return sum(sizes) + len(_GAP) * (len(sizes) - 1)
