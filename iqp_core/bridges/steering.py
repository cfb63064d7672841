"""Solve with the options that another tool hands on."""

from collections.abc import Mapping
from inspect import signature
from typing import Any

from iqp_core.errors import unknown_choice
from iqp_core.problem import Problem
from iqp_core.solution import Solution, SolveProgress
from iqp_core.solving import solve

KEYWORDS = tuple(signature(solve).parameters)[1:]
_SECONDS_BETWEEN_LINES = 1.0


def solve_with(problem: Problem, keywords: Mapping[str, Any], is_verbose: bool) -> Solution:
    """`is_verbose` prints a line a second, and one at the end."""
    for keyword in keywords.keys() - KEYWORDS:
        raise unknown_choice("option", keyword, KEYWORDS)
    theirs, due = keywords.get("on_progress"), _SECONDS_BETWEEN_LINES

    def report(progress: SolveProgress) -> object:
        nonlocal due
        if progress.seconds >= due:
            due = progress.seconds + _SECONDS_BETWEEN_LINES
            _print(progress, progress.method)
        return theirs and theirs(progress)

    solution = solve(problem, **{**keywords, "on_progress": report if is_verbose else theirs})
    if is_verbose:
        _print(solution, solution.status)
    return solution


def _print(solution: Solution, remark: str) -> None:
    print(f"{solution.seconds:6.1f} s", *solution.figures(), remark, sep="  ", flush=True)
