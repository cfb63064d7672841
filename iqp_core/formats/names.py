"""Stand-ins for the variable names that solvers would misread in a file.

`restore` works the stand-ins out again from a certificate's names, so a round of renaming must
never change: mend it by adding another. Each stand-in is also noted in a comment, from which our
own readers take the original back.
"""

import json
import re
import unicodedata
from collections.abc import Callable, Sequence

from iqp_core.formats.absorption import carrier
from iqp_core.formats.draft import CONSTANT, Draft

# What a solution may list beside the model's variables. SCIP adds the first two for a quadratic.
AUXILIARY = frozenset({"quadobjvar", "qmatrixvar", CONSTANT})

_RESERVED = re.compile(
    r"(min|max)(imi[sz]e|imum)?|subject|such|s\.?t\.?|lazy|user|bounds?|free|gen(erals?|cons)?"
    r"|int(egers?)?|bin(ary|aries)?|semis?|sos|end|pwl(obj)?|scenario|name|obj(sense?|name)?|rows"
    r"|columns|rhs|ranges|quadobj(var)?|qmatrix(var)?|qsection|qcmatrix|csection|indicators|endata"
    r"|marker|bnd|(one_var_)?constant",
    re.I,
)
# CPLEX reads "5 e1_x" as 50 _x and "5 e" as 5. The rest are keywords in CPLEX, Gurobi or Xpress.
_ALSO_MISREAD = re.compile(
    r"e(?![a-df-z])|(ints|gens|bins|cones|range|subjectto|suchthat|s\.[ci]\.|p\.i\.)\Z", re.I
)
LONGEST_IN_CBC = 100
_LONGEST = 200
_FOREIGN = re.compile(r"[^A-Za-z0-9_.,()#]")
# What follows a coefficient must not read as an exponent, a hexadecimal number or NaN.
_BAD_START = re.compile(r"[^A-Za-z_]|inf|nan|\Z", re.I)
_NOTE = re.compile(r'^[\\*] iqp-name (\S+) (".*")\s*$', re.M)


def stand_ins(names: Sequence[str]) -> list[str]:
    """For each name, itself if it is safe, or else a safe name that no other variable has."""
    return spellings(names)[-1]


def spellings(names: Sequence[str]) -> list[list[str]]:
    """The names, then the same after each round of renaming. No word stands for two variables."""
    taken = set(names)
    first = _renamed(names, _safe, _LONGEST, taken)
    return [list(names), first, _renamed(first, _safer, LONGEST_IN_CBC, taken)]


def notes(comment: str, names: Sequence[str], written: Sequence[str]) -> list[str]:
    lines = (
        f"{comment} iqp-name {stand_in} {json.dumps(name)}"
        for name, stand_in in zip(names, written, strict=True)
        if name != stand_in
    )
    # SCIP reads the rest of a longer line as data.
    return [line for line in lines if len(line) < 1000]


def take_back(draft: Draft, text: str) -> None:
    """Give the variables the original names that the file's notes record."""
    if "iqp-name" not in text:
        return
    leaving = carrier(draft)
    taken = {name for name, j in draft.index_of.items() if j != leaving}
    for stand_in, quoted in _NOTE.findall(text):
        try:
            original = json.loads(quoted)
        except ValueError:
            continue
        if stand_in in draft.index_of and original not in taken:
            draft.columns[draft.index_of[stand_in]].name = original
            taken.add(original)


def _renamed(
    names: Sequence[str], safe: Callable[[str], str], longest: int, taken: set[str]
) -> list[str]:
    chosen = []
    repeats: dict[str, int] = {}
    for name in names:
        candidate = base = safe(name)
        while candidate != name and candidate in taken:
            repeats[base] = repeats.get(base, 1) + 1
            candidate = f"{base[: longest - 10]}_{repeats[base]}"
        taken.add(candidate)
        chosen.append(candidate)
    return chosen


def _safe(name: str) -> str:
    letters = (c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    plain = _FOREIGN.sub("_", "".join(letters).replace("[", "(").replace("]", ")"))
    if _BAD_START.match(plain) or _RESERVED.fullmatch(plain):
        plain = f"_{plain}"
    return plain[:_LONGEST]


def _safer(name: str) -> str:
    return (f"_{name}" if _ALSO_MISREAD.match(name) else name)[:LONGEST_IN_CBC]
