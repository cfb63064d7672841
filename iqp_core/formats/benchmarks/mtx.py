"""Matrix Market's coordinate format, as the adjacency matrix of a graph whose cut is maximised.

SciPy's reader refuses the Network Repository's banner, and does not say which line repeats a pair.
"""

import re

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.benchmarks.rudy import maximum_cut
from iqp_core.formats.benchmarks.triples import TripleFile, Triples, whole_number
from iqp_core.formats.files import warn
from iqp_core.formats.text import on_line, shown
from iqp_core.problem import Problem

_BANNER = re.compile(r"\s*%%? ?MatrixMarket\s+matrix\s+(\w+)\s+(\w+)\s+([\w-]+)", re.I)
_TAKEN = ("coordinate",), ("pattern", "integer", "real", "double"), ("symmetric", "general")


def load(data: bytes) -> Problem:
    file = TripleFile(data, "%")
    field, symmetry = _kind(file.text)
    with file.heading("rows columns entries") as words:
        n, columns, count = map(whole_number, words, (1, 1, 0))
        if n != columns:
            raise InputError(
                f"The matrix is {n:,} by {columns:,}. Give a graph's, which is square."
            )
    triples = file.entries(n, count, layout="i j" if field == "pattern" else "i j value")
    triples.refuse_repeats("List each edge once.", is_ordered=symmetry == "general")
    _, i, j, weights = _undirected(triples) if symmetry == "general" else triples
    if loops := np.count_nonzero((i == j) & (weights != 0)):
        warn(
            f"The matrix is read as a graph to cut, so its diagonal ({loops:,} not 0) is left out."
        )
    return maximum_cut(n, i, j, weights)


def _kind(text: str) -> list[str]:
    if not (banner := _BANNER.match(text)):
        raise InputError(
            "The file does not begin like `%%MatrixMarket matrix coordinate real symmetric`. "
            "Add that line, or name another format."
        )
    words = [word.lower() for word in banner.groups()]
    for word, taken in zip(words, _TAKEN, strict=True):
        if word not in taken:
            fault = f"A graph's matrix is {' or '.join(taken)}, not {shown(word)}. Save it as one."
            raise on_line(1, InputError(fault))
    return words[1:]


def _undirected(triples: Triples) -> Triples:
    """A general matrix gives every edge once, or every edge both ways with one weight."""
    lines, i, j, weights = (part[triples.values != 0] for part in triples)
    places, mirrors = i << 32 | j, j << 32 | i
    order = np.argsort(places)
    partner = order[places.searchsorted(mirrors, sorter=order) % max(len(i), 1)]
    has_mirror = places[partner] == mirrors
    if not (has_mirror & (i != j)).any():
        return triples
    for k in np.flatnonzero(~has_mirror | (weights[partner] != weights))[:1]:
        fault = (
            "The matrix lists edges both ways, but this one has no mirror of the same weight. "
            "Make it symmetric, by adding the two directions or by keeping one."
        )
        raise on_line(lines[k], InputError(fault))
    return Triples(*(part[i <= j] for part in (lines, i, j, weights)))
