"""Billionnet and Soutif's 0-1 quadratic knapsacks, in which each pair's profit counts once."""

from collections.abc import Iterator

import numpy as np

from iqp_core.errors import InputError
from iqp_core.formats.benchmarks.triples import whole_number
from iqp_core.formats.text import decode, is_number, numbered_lines, on_line, parse_finite
from iqp_core.problem import Problem
from iqp_core.validation import check_size


def load(data: bytes) -> Problem:
    lines = ((number, line.split()) for number, line in numbered_lines(decode(data)))
    next(lines)  # the instance's name
    n = whole_number(repr(_row(lines, 1, "n, after a line with a name")[0]), 1)
    check_size(n, 1, n * (n - 1) // 2)
    profits, Q = _row(lines, n, "the items' profits"), np.zeros((n, n))
    for i in range(n - 1):
        Q[i, i + 1 :] = _row(lines, n - 1 - i, f"row {i + 1} of the pairs' profits")
    if _row(lines, 1, "the 0 that stands for ≤") != [0]:
        raise InputError("The number before the capacity must be 0, which stands for ≤.")
    capacity, weights = _row(lines, 1, "the capacity"), _row(lines, n, "the weights")
    number, words = next(lines, (0, [""]))
    if all(map(is_number, words)):
        fault = "Numbers follow the weights. Keep one capacity and one row of weights."
        raise on_line(number, InputError(fault))
    return Problem(Q, profits, [weights], capacity, upper=1, maximize=True)


def _row(lines: Iterator[tuple[int, list[str]]], count: int, title: str) -> list[float]:
    """It may run over several lines, but must end where one does."""
    values: list[float] = []
    for number, words in lines:
        try:
            values += map(parse_finite, words)
            if len(values) > count:
                raise InputError(
                    f"Expected {count:,} number{'s' * (count > 1)} for {title}. Check the format."
                )
        except InputError as error:
            raise on_line(number, error) from None
        if len(values) == count:
            return values
    raise InputError(f"The file ends before {title}. Copy it again.")
