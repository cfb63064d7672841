"""The short summaries that a notebook shows."""

from collections.abc import Iterable, Mapping
from html import escape
from itertools import islice

_MOST_ITEMS, _LONGEST_ITEM = 8, 40
# Notebooks typeset what stands between dollar signs, except under these classes.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def summary(title: str, facts: Mapping[str, object]) -> str:
    """An HTML table of the facts that are not empty. All of it is escaped."""
    rows = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align: left">{escape(str(fact))}</td></tr>'
        for name, fact in facts.items()
        if fact != ""
    )
    caption = f'<caption style="caption-side: top"><b>{escape(title)}</b></caption>'
    return f'<table class="{_NO_MATHEMATICS}">{caption}{rows}</table>'


def first_few(items: Iterable[str], count: int) -> str:
    more = f" and {count - _MOST_ITEMS:,} more" if count > _MOST_ITEMS else ""
    return ", ".join(islice(items, _MOST_ITEMS)) + more


def short(name: str) -> str:
    return name if len(name) <= _LONGEST_ITEM else f"{name[: _LONGEST_ITEM - 1]}…"
