"""Solution files, as SCIP, HiGHS, Gurobi and `iqp solve --json` write them."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence

from iqp_core.errors import InputError
from iqp_core.formats.draft import truncated
from iqp_core.formats.names import AUXILIARY, spellings
from iqp_core.formats.text import (
    decode,
    is_number,
    numbered_lines,
    on_line,
    parse_finite,
    parse_number,
    shown,
)

Line = tuple[int, str]
# A line's number (0 if it has none), a variable's name and its value as written.
Entry = tuple[int, str, str]

# The solvers' own default.
_INTEGRALITY = 1e-5
_HEADING = re.compile(r"#|(solution status|objective value)\s*:|=obj=", re.I)
_NO_SOLUTION = re.compile(r"no solution available|=infeas=|solution status:\s*(infeas|unbo)", re.I)
_OBJECTIVE = re.compile(r"^(?:# )?objective(?: value ?[:=])?[ \t]+(\S+)", re.I | re.M)
_COST_REMARK = re.compile(r"\s*\(obj:[^)]*\)$", re.I)
_HIGHS_COUNT = re.compile(r"#\s*columns\s+(-?[0-9]{1,9})(\s+sparse)?", re.I)


def load(data: bytes, names: Sequence[str]) -> list[int]:
    """The value of each of `names`. Where the format leaves zeros out, a missing one is 0."""
    text = decode(data)
    lines = [(number, line.strip()) for number, line in numbered_lines(text)]
    opening = lines[0][1].lower().split()
    if opening[0].startswith("{"):
        return _point(_from_json(text), names, lists_all=True)
    if opening == ["columns"]:
        entries, lists_all = _from_highs_table(lines), True
    elif any(line.lower().split() == ["model", "status"] for _, line in lines):
        entries, lists_all = _from_highs(lines), False
    else:
        entries = _from_pairs(lines)
        lists_all = re.search(r"^\s*#\s*objective value\s*=", text, re.I | re.M) is not None
    # A user's variable with an auxiliary's name was written under a stand-in.
    return _point((entry for entry in entries if entry[1] not in AUXILIARY), names, lists_all)


def stated_objective(data: bytes) -> float | None:
    """The objective value that the solver wrote, if it wrote one."""
    match = _OBJECTIVE.search(decode(data))
    return parse_number(match[1]) if match and is_number(match[1]) else None


def _point(entries: Iterable[Entry], names: Sequence[str], lists_all: bool) -> list[int]:
    index_of = {name: j for known in spellings(names) for j, name in enumerate(known)}
    values: dict[int, int] = {}
    for number, name, word in entries:
        try:
            if name not in index_of:
                raise InputError(
                    f"{shown(name)} is not a variable of the reduced model. Give a solution of "
                    "the model that was written together with this certificate."
                )
            if index_of[name] in values:
                raise InputError(f"{shown(name)} has a second value. Give one solution per file.")
            values[index_of[name]] = _whole(name, word)
        except InputError as error:
            raise (on_line(number, error) if number else error) from None
    if lists_all and len(values) < len(names):
        missing = next(name for j, name in enumerate(names) if j not in values)
        raise truncated(f"the value of {shown(missing)}")
    return [values.get(j, 0) for j in range(len(names))]


def _whole(name: str, word: str) -> int:
    value = parse_finite(word)
    if abs(value - round(value)) > _INTEGRALITY or abs(value) > 2**53:
        raise InputError(
            f"{shown(name)} is {value:g}, which is not a whole number below 2^53. "
            "Give a solution of the integer model, not of its relaxation."
        )
    return round(value)


def _from_pairs(lines: list[Line]) -> Iterator[Entry]:
    """SCIP's and Gurobi's form: a name and a value on each line."""
    if all(line[0] == "#" and "objective" not in line.lower() for _, line in lines):
        raise _no_solution()
    for number, line in lines:
        if _NO_SOLUTION.match(line):
            raise _no_solution()
        if not _HEADING.match(line):
            fields = _COST_REMARK.sub("", line).split()
            if len(fields) != 2:
                raise on_line(number, _malformed(line))
            yield number, fields[0], fields[1]


def _from_highs(lines: list[Line]) -> Iterator[Entry]:
    """HiGHS's raw and sparse forms. The dual values that may follow have the same layout."""
    for position, (_, line) in enumerate(lines):
        if line.lower() in ("none", "infeasible", "unbounded"):
            raise _no_solution()
        if match := _HIGHS_COUNT.fullmatch(line):
            count, is_sparse = abs(int(match[1])), match[2] or match[1].startswith("-")
            listed = lines[position + 1 :][:count]
            if len(listed) < count:
                raise truncated(f"the last of its {count} values")
            for number, entry in listed:
                fields = entry.split()
                if len(fields) != (3 if is_sparse else 2):
                    raise on_line(number, _malformed(entry))
                yield number, fields[0], fields[1]
            return
    raise truncated("its values")


def _from_highs_table(lines: list[Line]) -> Iterator[Entry]:
    """HiGHS's "pretty" form: index, lower, upper, value, type and name."""
    for number, line in lines[2:]:
        fields = line.split()
        if line.lower() == "rows":
            return
        if len(fields) == 5:
            raise _no_solution()
        if len(fields) != 6:
            raise on_line(number, _malformed(line))
        if re.search("[.e]", fields[3]) and abs(parse_finite(fields[3])) >= 1e6:
            raise InputError(
                f"Line {number}: this table rounds {shown(fields[5])} to six digits. "
                "Write the solution in HiGHS's raw style (0)."
            )
        yield number, fields[5], fields[3]
    raise truncated("its list of rows")


def _from_json(text: str) -> Iterator[Entry]:
    try:
        solution = json.loads(text)
        if solution["x"] is None:
            raise _no_solution()
        pairs = list(zip(solution["names"], solution["x"], strict=True))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            "This JSON is not the output of `iqp solve --json`. Give that, or a solver's .sol file."
        ) from None
    return ((0, str(name), str(value)) for name, value in pairs)


def _malformed(line: str) -> InputError:
    return InputError(
        f"Expected a variable and its value but found {shown(line)}. "
        "Give a .sol file from SCIP, HiGHS or Gurobi."
    )


def _no_solution() -> InputError:
    return InputError("The solver wrote no feasible solution here. Check how its run ended.")
