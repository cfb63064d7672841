"""Solution files. Each kind is a module with `recognises(text)` and `parse(text, names)`."""

from collections.abc import Sequence

from iqp_core.errors import InputError
from iqp_core.formats.draft import truncated
from iqp_core.formats.files import warn
from iqp_core.formats.names import AUXILIARY, spellings, stand_ins
from iqp_core.formats.sol import cbc, cplex, highs, json_objects, pairs, xpress
from iqp_core.formats.sol.listing import Listing
from iqp_core.formats.text import (
    decode,
    format_number,
    is_number,
    on_line,
    parse_finite,
    parse_number,
    shown,
)
from iqp_core.solution import Solution

# The first that recognises a file reads it.
_KINDS = (json_objects, cplex, cbc, xpress, highs, pairs)
# The solvers' own default.
_INTEGRALITY = 1e-5
_REDUCED = (
    "the reduced model. Give a solution of the model that was written together with this "
    "certificate."
)


def dump(solution: Solution) -> bytes:
    """In Gurobi's layout, with the names that our model files use."""
    assert solution.x is not None and solution.objective is not None
    lines = [
        f"# Objective value = {format_number(solution.objective)}",
        f"# Status {solution.status}, bound {format_number(solution.bound)}",
        *(f"{name} {v}" for name, v in zip(stand_ins(solution.names), solution.x, strict=True)),
    ]
    return "\n".join([*lines, ""]).encode()


def load(data: bytes, names: Sequence[str], owner: str = _REDUCED) -> list[int]:
    """The value of each of `names`. Where the format leaves zeros out, a missing one is 0."""
    listing = _listing(data, names)
    index_of = {name: j for known in spellings(names) for j, name in enumerate(known)}
    values: dict[int, int] = {}
    for number, name, word in listing.entries:
        # A user's variable with an auxiliary's name was written under a stand-in.
        if name in AUXILIARY and listing.has_auxiliaries:
            continue
        try:
            if name not in index_of:
                raise InputError(f"{shown(name)} is not a variable of {owner}")
            if index_of[name] in values:
                raise InputError(f"{shown(name)} has a second value. Give one solution per file.")
            values[index_of[name]] = _whole(name, word)
        except InputError as error:
            raise (on_line(number, error) if number else error) from None
    if listing.lists_all and len(values) < len(names):
        missing = next(name for j, name in enumerate(names) if j not in values)
        raise truncated(f"the value of {shown(missing)}")
    if listing.warning:
        warn(listing.warning)
    return [values.get(j, 0) for j in range(len(names))]


def stated_objective(data: bytes) -> float | None:
    """The objective value that the solver wrote, if it wrote one."""
    word = _listing(data, ()).objective
    return parse_number(word) if word and is_number(word) else None


def _listing(data: bytes, names: Sequence[str]) -> Listing:
    text = decode(data)
    return next(kind for kind in _KINDS if kind.recognises(text)).parse(text, names)


def _whole(name: str, word: str) -> int:
    value = parse_finite(word)
    if abs(value - round(value)) > _INTEGRALITY or abs(value) > 2**53:
        raise InputError(
            f"{shown(name)} is {value:g}, which is not a whole number below 2^53. "
            "Give a solution of the integer model, not of its relaxation."
        )
    return round(value)
