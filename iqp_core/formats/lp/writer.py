"""Write an LP file with every digit, in the part of the format that all solvers read alike."""

from collections.abc import Iterable, Iterator

from iqp_core.formats.draft import CONSTANT, check_expressible
from iqp_core.formats.names import notes, stand_ins
from iqp_core.formats.text import format_number
from iqp_core.matrices import each_row, triangle, values_of
from iqp_core.problem import Problem

_WIDTH = 78


def dump(problem: Problem) -> bytes:
    check_expressible(problem)
    return "".join(f"{line}\n" for line in _lines(problem)).encode()


def _lines(problem: Problem) -> Iterator[str]:
    names = stand_ins(problem.names)
    yield from notes("\\", problem.names, names)
    yield "Maximize" if problem.maximize else "Minimize"
    yield from _wrapped(" obj:", _objective(problem, names))
    yield "Subject To"
    _, A_ub, A_eq = problem.matrices
    kinds = ("ub", "<=", A_ub, problem.b_ub), ("eq", "=", A_eq, problem.b_eq)
    for prefix, relation, A, b in kinds:
        for i, (row, right) in enumerate(zip(each_row(A), b, strict=True), start=1):
            terms = [f"{_signed(a)} {names[j]}" for j, a in zip(*row, strict=True)]
            terms = terms or [f"0 {names[0] if names else CONSTANT}"]
            yield from _wrapped(f" {prefix}{i}:", [*terms, f"{relation} {format_number(right)}"])
    # To dimod an integer from 0 to 1 is no binary. Readers differ on a binary with other bounds.
    sections: dict[str, list[str]] = {"Binaries": [], "Generals": []}
    for name, low, high in zip(names, problem.lower, problem.upper, strict=True):
        sections["Binaries" if (low, high) == (0, 1) else "Generals"].append(name)
    if problem.constant and names and not sections["Generals"]:
        # dimod makes a BQM only of binaries, and keeps their rows but not their bounds.
        sections["Binaries"].append(CONSTANT)
        yield f" one: {CONSTANT} = 1"
    yield "Bounds"
    for name, low, high in zip(names, problem.lower, problem.upper, strict=True):
        yield f" {format_number(low)} <= {name} <= {format_number(high).replace('inf', '+inf')}"
    if problem.constant or not names:
        yield f" {CONSTANT} = 1"
    for section, members in sections.items():
        if members:
            yield section
            yield from _wrapped("", members)
    yield "End"


def _objective(problem: Problem, names: list[str]) -> Iterator[str]:
    # Zero costs are written too: the order of first mention is the order of the variables.
    for cost, name in zip(problem.c, names, strict=True):
        yield f"{_signed(cost)} {name}"
    if problem.constant or not names:
        yield f"{_signed(problem.constant)} {CONSTANT}"
    if values_of(Q := problem.matrices[0]).any():
        yield "+ ["
        for i, j, q in zip(*triangle(Q), strict=True):
            yield f"{_signed(2 * q)} {names[i]}" + ("^2" if i == j else f" * {names[j]}")
        yield "] / 2"


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {format_number(abs(value))}"


def _wrapped(start: str, words: Iterable[str]) -> Iterator[str]:
    line = start
    for word in words:
        if len(line) + len(word) > _WIDTH and line != start:
            yield line
            line = " "
        line += f" {word}"
    yield line
