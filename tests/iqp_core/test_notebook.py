from xml.etree import ElementTree

import pytest
from IPython.core.formatters import DisplayFormatter

from iqp_core import Problem, generate, reduce, solve

NAME = "<img src=x onerror=1>&"


def shown(item):
    table = ElementTree.fromstring(DisplayFormatter().format(item)[0]["text/html"])
    assert {element.tag for element in table.iter()} == {"table", "caption", "b", "tr", "th", "td"}
    return " ".join(table.itertext())


def test_names_stay_text():
    problem = Problem(None, [-1, 1], [[2, 1]], [7], names=[NAME, "y"])
    assert NAME in shown(problem) and NAME in shown(reduce(problem, "none"))
    assert f"optimal Objective -3 Not 0 {NAME} = 3 " in shown(solve(problem))
    assert "1 of 2 variables (50.0%)" in shown(reduce(problem))


@pytest.mark.parametrize(
    "problem",
    [
        generate("maxcut", 20_000),
        Problem(None, []),
        Problem(None, [1], [[1]], [-1], names=["n" * 9999]),
    ],
)
def test_summaries_are_short(problem):
    for item in (problem, reduce(problem, "presolve"), solve(problem, time_limit=0)):
        assert 30 < len(shown(item)) < 600
