"""One look for every figure. A rule set or a rule has the same colour wherever it appears."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any, NamedTuple

import matplotlib.style
import xarray as xr

from iqp_core import RULE_NAMES
from pipeline.variants import Variant

INK, MUTED, GRID = "#1d2733", "#5b6675", "#e4e8ed"


class Look(NamedTuple):
    """A legend entry. `marker` is matplotlib's name for a shape, or "--" for a dashed line."""

    label: str
    colour: str
    marker: str


# Okabe and Ito's colours for rule sets, and Paul Tol's muted ones for rules: both stay apart for
# colour-blind readers. Shapes repeat the distinction for print in grey.
_RULE_SETS = {
    "none": ("#6f6f6f", "v"),
    "paper": ("#E69F00", "s"),
    "strong": ("#0072B2", "o"),
    "probing": ("#009E73", "D"),
    "full": ("#D55E00", "P"),
    "presolve": ("#332288", "h"),
}
_OWN_SETS = (
    *(("#CC79A7", "^"), ("#56B4E9", "X"), ("#000000", "<"), ("#882255", "v")),
    *(("#999933", ">"), ("#44AA99", "*"), ("#EE3377", "p")),
)
MOST_LINES, _MOST_VARIANTS = 12, 3
_RULES = (
    *("#332288", "#88CCEE", "#117733", "#DDCC77", "#CC6677"),
    *("#44AA99", "#882255", "#999933", "#AA4499", "#BBBBBB"),
    *("#000000", "#EE7733", "#6699CC", "#661100"),
    *("#0077BB", "#CC3311", "#009988", "#EE3377"),
)
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#aab2bd",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 5,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    # Publishers refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
}


def rule_set_look(name: str, dataset: xr.Dataset) -> Look:
    own = [rules for rules in dataset.rules.values.tolist() if rules not in _RULE_SETS]
    own = list(dict.fromkeys([*some_variants(own), *own]))
    return Look(name, *_RULE_SETS.get(name) or _OWN_SETS[own.index(name) % len(_OWN_SETS)])


def some_variants(labels: list[str]) -> list[str]:
    """Of a rule with many settings, the first, the middle one and the last."""
    groups = (list(group) for _, group in groupby(labels, lambda text: Variant.of(text).name))
    return [
        g[k]
        for g in groups
        for k in (range(len(g)) if len(g) <= _MOST_VARIANTS else (0, len(g) // 2, -1))
    ]


def distinct_looks(names: list[str]) -> list[Look]:
    """For up to `MOST_LINES` lines in one panel."""
    looks = [*(_RULE_SETS[name] for name in ("strong", "full", "probing", "paper")), *_OWN_SETS]
    looks.append(_RULE_SETS["presolve"])
    return [Look(name, *looks[k % len(looks)]) for k, name in enumerate(names)]


def rule_look(name: str, dataset: xr.Dataset) -> Look:
    names = [*RULE_NAMES, *(rule for rule in dataset.rule.values if rule not in RULE_NAMES)]
    return Look(name, _RULES[names.index(name) % len(_RULES)], "s")


@contextmanager
def figure_style() -> Iterator[None]:
    """Our settings in place of the user's own matplotlibrc."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # A file's name may be in a script that the bundled font lacks. Browsers still show it.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        # A caller that logs at the usual level would get a page of notes for each PDF.
        fonts = logging.getLogger("fontTools")
        level = fonts.level
        fonts.setLevel(logging.WARNING)
        try:
            yield
        finally:
            fonts.setLevel(level)
