"""Tables as CSV, Parquet, NetCDF, Markdown and LaTeX, in which a user's text stays text."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import pandas as pd
import xarray as xr

from iqp_core import InputError
from pipeline.tables.display import Display, side_by_side
from pipeline.wording import show

# Across an article, in the two small fonts.
_PAGE_CHARACTERS, _NARROW_CHARACTERS = 80, 86
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[*"},  # Neither may follow a bare \\.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": "$<$",
    ">": "$>$",
    "<=": r"$\le$",
    ">=": r"$\ge$",
}


def write_csv(table: pd.DataFrame, file: TextIO) -> None:
    """Numbers in full. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = [name for name in table if pd.api.types.is_string_dtype(table[name].dtype)]
    guarded = {
        name: table[name].map({value: _guarded(value) for value in table[name].unique()})
        for name in text
    }
    table.assign(**guarded).to_csv(file, index=False, lineterminator="\n", float_format=show)


def as_markdown(display: Display) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cells) + " |"

    rule = "|" + ":---|" * len(display.keys) + "---:|" * len(display.values)
    body = "\n".join(
        [
            line([*map(_markdown, display.headings)]),
            rule,
            *map(line, display.marked(_markdown, "**{}**")),
        ]
    )
    return f"**{_markdown(display.title)}**\n\n{body}\n\n{_markdown(' '.join(display.notes))}\n"


def as_latex(display: Display) -> str:
    """A `table` that needs only the booktabs package. One of instances needs longtable too."""
    caption = rf"\caption{{{_latex(' '.join([display.title + '.', *display.notes]))}}}"
    rows = [[*map(_latex, display.headings)], *display.marked(_latex, r"\textbf{{{}}}")]
    keys, count = len(display.keys), len(display.headings)

    def lines(columns: Sequence[int]) -> tuple[str, list[str], list[str]]:
        head, *body = (" & ".join(row[j] for j in columns) + r" \\" for row in rows)
        return "l" * keys + "r" * (len(columns) - keys), [r"\toprule", head, r"\midrule"], body

    if display.bold is None:
        # A wide table keeps to the page in a smaller font, and if need be in parts.
        is_wide = sum(display.widths) + 2 * count > _PAGE_CHARACTERS
        text = [r"\begin{table}", r"\centering", caption]
        text += [r"\scriptsize\setlength{\tabcolsep}{2.5pt}"] * is_wide
        for k, columns in enumerate(side_by_side(display.widths, keys, _NARROW_CHARACTERS, 1)):
            alignment, head, body = lines(columns)
            text += [r"\par\medskip"] * bool(k) + [rf"\begin{{tabular}}{{{alignment}}}", *head]
            text += [*body, r"\bottomrule", r"\end{tabular}"]
        return "\n".join([*text, r"\end{table}", ""])
    text = [
        r"% Needs \usepackage{booktabs,longtable}",
        r"{\footnotesize\setlength{\tabcolsep}{4pt}",
    ]
    text.append(r"\setlength{\LTcapwidth}{\linewidth}")
    for columns in side_by_side(display.widths, keys, _PAGE_CHARACTERS):
        alignment, head, body = lines(columns)
        text += [rf"\begin{{longtable}}{{{alignment}}}", caption + r" \\", *head, r"\endfirsthead"]
        text += [*head, r"\endhead", r"\bottomrule", r"\endfoot", *body, r"\end{longtable}"]
        caption = rf"\caption{{{_latex(display.title)}: further columns.}}"
    return "\n".join([*text, "}", ""])


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once it is completely written."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a writable place."
        ) from error


def save_csv(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        write_csv(table, file)


def save_parquet(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        table.to_parquet(file, index=False)


def save_netcdf(dataset: xr.Dataset, path: Path) -> None:
    # NetCDF has no null.
    attributes = {name: value for name, value in dataset.attrs.items() if value is not None}
    numbers = [name for name in dataset.data_vars if dataset[name].dtype.kind == "f"]
    compressed = {name: {"zlib": True} for name in numbers}
    with replacing(path) as scratch:
        dataset = dataset.drop_attrs(deep=False).assign_attrs(attributes)
        dataset.to_netcdf(scratch, engine="h5netcdf", encoding=compressed)


def as_dataset(table: pd.DataFrame, sweep: xr.Dataset) -> xr.Dataset:
    """The table with each column that says what a row is about as a dimension."""
    keys = [name for name in table if name in (*sweep.dims, "folder", "axis", "from", "to")]
    text = [name for name in table if pd.api.types.is_string_dtype(table[name].dtype)]
    dataset = table.astype(dict.fromkeys(text, object)).set_index(keys).to_xarray()
    dataset = dataset.sel({key: table[key].unique().tolist() for key in keys if key in text})
    return dataset.fillna(dict.fromkeys(set(text) - set(keys), "")).assign_attrs(sweep.attrs)


def save_text(text: str, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace")


def _guarded(value: object) -> object:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky else value


def _markdown(text: str) -> str:
    # Brackets alone make no link, and intervals read better without backslashes.
    return re.sub(r"[\\`*_|<>&~$]|(?<=\])[(\[]", r"\\\g<0>", text)


def _latex(text: str) -> str:
    text = re.sub(r"[<>]=|.", lambda match: _LATEX.get(match[0], match[0]), text)
    return re.sub(r"(?:^|(?<=[ }]))-(?=\d)", "$-$", text)
