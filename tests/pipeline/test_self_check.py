import math

import pytest

from pipeline.record import Record, Shape, Solved
from pipeline.self_check import contradiction

INFEASIBLE = ("infeasible", None, math.inf)
UNBOUNDED = ("unbounded", None, -math.inf)


def optimal(value):
    return "optimal", value, value


def stopped(incumbent, bound):
    return "time_limit", incumbent, bound


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    "first, second, contradict",
    [
        (optimal(-10), optimal(-10), False),
        (optimal(-10), optimal(-10.5), True),
        (optimal(-1e8), optimal(-1e8 - 0.5), True),
        (optimal(-1e11), optimal(-1e11 - 0.5), True),
        (optimal(0.3), optimal(0.1 + 0.2), False),
        (optimal(-10), stopped(-9, -11), False),
        (optimal(-10), stopped(-9, -10 + 1e-12), False),
        (optimal(-10), stopped(-11, -20), True),
        (optimal(-10), stopped(-5, -9), True),
        (stopped(-5, -9), stopped(-9, -20), False),
        (stopped(-5, -9), stopped(-10, -20), True),
        (INFEASIBLE, INFEASIBLE, False),
        (INFEASIBLE, stopped(None, -5), False),
        (INFEASIBLE, stopped(3, -5), True),
        (UNBOUNDED, UNBOUNDED, False),
        (UNBOUNDED, stopped(3, -math.inf), False),
        (UNBOUNDED, stopped(3, -5), True),
        (UNBOUNDED, INFEASIBLE, True),
    ],
)
def test_two_solves_contradict_when_no_optimum_fits_both(first, second, contradict, maximize):
    sign = -1 if maximize else 1
    solves = [
        Solved(rules, "auto", 5, status, value and sign * value, sign * bound, 0.1, 1, 1)
        for rules, (status, value, bound) in (("none", first), ("strong", second))
    ]
    for ordered in (solves, solves[::-1]):
        found = contradiction(Record(Shape(3, 1, maximize), solves=ordered))
        assert (found is not None) == contradict
