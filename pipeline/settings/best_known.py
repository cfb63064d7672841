"""Read a table of models' names and their best known values, as people save such tables."""

import csv
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import takewhile

from iqp_core import InputError
from iqp_core.formats.files import about, load_bytes
from iqp_core.formats.text import decode
from pipeline.settings.arguments import user_path
from pipeline.wording import counted, log, plain

MAX_BYTES = 20_000_000
# Headings of the column of values, without spaces and signs. Earlier ones win.
_HEADINGS = (
    r"bestknown\w*|bk[sv]|published\w*",
    r"(best|opt|optimum|optimal)(obj|objective|solution|sol)?(val|value)?",
    r"(sol|solution)?(obj|objective|value|primal)(val|value|bound)?|z",
)
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d{1,3})?", re.I | re.A)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"
_NOTHING = re.compile(r"[-–—?*]*|n/?a|#n/a|nan|none|null|unknown|[+-]?inf\w*", re.I)

# A value, and half of its last digit.
Known = tuple[float, float]


def read_best_known(given: str, models: Sequence[str]) -> dict[str, Known]:
    """For those of `models`, which are paths, that FILE or FILE:COLUMN has a value for."""
    if not models:
        raise InputError(
            "best_known= gives values by the names of model files, so it needs models=."
        )
    name, _, heading = (
        (given, "", "") if os.path.exists(user_path(given)) else given.rpartition(":")
    )
    file = user_path(name or given)
    with about(file):
        if len(data := load_bytes(file)) > MAX_BYTES:
            raise InputError(f"A table of values may have {MAX_BYTES:,} bytes. Keep fewer rows.")
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError("This is a spreadsheet's own file. Save it as CSV.")
        delimiter, headings, rows, names = _table(decode(data), {_stem(model) for model in models})
        column = _value_column(headings, rows, names, heading if name else "")
        cells = [(row[names], row[column]) for row in rows if len(row) > max(names, column)]
        known = _matched(_numbers(cells, delimiter), models)
    if missing := [model for model in models if model not in known]:
        first, count = os.path.basename(missing[0]), counted(len(missing), "model")
        log.warning(plain(f"Warning: {file} has no value for {count}, such as {first}."))
    return known


def _table(text: str, stems: set[str]) -> tuple[str, list[str], list[list[str]], int]:
    """The delimiter that shows most models, the headings, the rows, and the column of names."""
    lines, found = re.split(r"\r*\n|\r", text), []
    for delimiter in "\t;|, ":
        try:
            split = csv.reader(
                map(str.expandtabs, lines) if delimiter == " " else lines,
                delimiter=delimiter,
                skipinitialspace=True,
            )
            rows = [[cell.strip() for cell in row] for row in split]
        except csv.Error:
            continue
        places = [
            (k, j)
            for k, row in enumerate(rows)
            if len(row) > 1 and not row[0].startswith("#")
            for j, cell in enumerate(row)
            if _stem(cell) in stems
        ]
        if places:
            columns = [j for _, j in places]
            names = max(sorted(set(columns)), key=columns.count)
            found.append((columns.count(names), delimiter, rows, places[0][0], names))
    if not found:
        raise InputError(
            f"No row names a model of this sweep, such as {min(stems)}. Give a row for each, with "
            "its file's name and its value."
        )
    _, delimiter, rows, first, names = max(found, key=lambda each: each[0])
    above = [
        row
        for row in rows[:first]
        if len(row) >= len(rows[first]) and any(map(str.isalpha, "".join(row)))
    ]
    headings = [row for row in above if not any(_NUMBER.fullmatch(_bare(cell)) for cell in row)]
    body = [row for row in rows[first:] if row and not row[0].startswith("#")]
    if (
        headings
        and delimiter in ",;\t"
        and (long := [row for row in body if any(row[len(headings[-1]) :])])
    ):
        raise InputError(
            f"The row of {long[0][names]} has more cells than headings. Quote its numbers."
        )
    return delimiter, [cell.lstrip("# ") for cell in headings[-1]] if headings else [], body, names


def _value_column(headings: list[str], rows: list[list[str]], names: int, chosen: str) -> int:
    def folded(heading: str) -> str:
        return re.sub(r"\(.*\)|[\W_]", "", heading).casefold()

    numeric = sorted(
        {j for row in rows for j, cell in enumerate(row) if _NUMBER.fullmatch(_bare(cell))}
        - {names}
    )
    titles = {j: headings[j] if j < len(headings) and headings[j] else str(j + 1) for j in numeric}
    if chosen:
        found = [j for j in numeric if chosen in (titles[j], str(j + 1))]
        found = found or [j for j in numeric if folded(titles[j]) == folded(chosen)]
    else:
        by_heading = ([j for j in numeric if re.fullmatch(p, folded(titles[j]))] for p in _HEADINGS)
        found = next(filter(None, by_heading), numeric)
    if not numeric:
        raise InputError("It has no column of numbers. Give each model's value beside its name.")
    if len(found) != 1:
        raise InputError(
            "Name the column of best known values, as in best_known=FILE:COLUMN. Those with "
            f"numbers are: {', '.join(titles.values())}."
        )
    return found[0]


def _numbers(cells: list[tuple[str, str]], delimiter: str) -> list[tuple[str, Known]]:
    given = [(name, text) for name, cell in cells if not _NOTHING.fullmatch(text := _bare(cell))]
    numbers = [(name, text) for name, text in given if _NUMBER.fullmatch(text)]
    if odd := [(name, text) for name, text in given if not _NUMBER.fullmatch(text)]:
        log.warning(
            plain(
                "Warning: the value {1!r:.40} of {0} is no number, and is left out.".format(*odd[0])
            )
        )
    # The marks for thousands and for decimals that every number fits.
    marks = [
        (thousands, decimals)
        for thousands, decimals in (",.", ".,")
        if all(
            text.count(decimals) < 2
            and (
                thousands not in text
                or re.fullmatch(_GROUPED.format(*map(re.escape, (thousands, decimals))), text)
            )
            for _, text in numbers
        )
    ]
    if len(marks) == 2 and any("," in text for _, text in numbers):
        marks = {",": marks[:1], ";": marks[1:]}.get(delimiter, [])
    if not marks:
        raise InputError("Its commas may mark thousands or decimals. Write numbers as in 1234.5.")
    values = [
        (name, Decimal(text.replace(marks[0][0], "").replace(marks[0][1], ".")))
        for name, text in numbers
    ]
    return [
        (name, (float(value), float(Decimal(5).scaleb(int(value.as_tuple().exponent) - 1))))
        for name, value in values
        if abs(value) < 1e300
    ]


def _matched(values: list[tuple[str, Known]], models: Sequence[str]) -> dict[str, Known]:
    """Among namesakes, a row and a model go together if their paths agree furthest."""
    namesakes, offers = defaultdict(list), defaultdict(list)
    for model in models:
        namesakes[_stem(model)].append(model)
    for name, value in values:
        scores = {model: _agreement(name, model) for model in namesakes[_stem(name)]}
        for model in (m for m in scores if scores[m][0] == max(scores.values())[0]):
            offers[model].append((scores[model], value, name))
    for each in offers.values():
        score, value, name = max(each)
        if any(other[0] == score and other[1][0] != value[0] for other in each):
            raise InputError(f"It has two values for {name}. Keep one, or add each one's folder.")
    return {model: max(each)[1] for model, each in offers.items()}


def _agreement(name: str, model: str) -> tuple[int, bool]:
    """How many folders they end in alike, and whether the endings agree too."""
    (*ours, file), (*theirs, other) = (
        re.split(r"[/\\]", path.casefold()) for path in (name, model)
    )
    alike = takewhile(lambda pair: pair[0] == pair[1], zip(ours[::-1], theirs[::-1], strict=False))
    return len(list(alike)), file == other


def _stem(path: str) -> str:
    """be100.1 for folder/BE100.1.lp.gz."""
    return re.sub(
        r"(?<=.)(\.[a-z][a-z0-9]{0,5}){1,2}$", "", re.split(r"[/\\]", path.casefold())[-1]
    )


def _bare(cell: str) -> str:
    """Without the spaces or apostrophes between thousands, or the star that marks an optimum."""
    return re.sub(r"[\s'’]|\*$", "", cell).replace("−", "-")
