import math

import pytest

from iqp_core import InputError, Problem
from iqp_core.errors import InputWarning
from tests.support.model_files import read_content


@pytest.fixture
def model(tmp_path):
    def build(objective="x + y", rows="c: x + y <= 4", rest="", integers="x y"):
        text = f"Minimize\n {objective}\nSubject To\n {rows}\n{rest}\nGeneral\n {integers}\nEnd\n"
        return read_content(tmp_path, "lp", text)

    return build


def test_repeated_terms_add_up_as_decimals(model):
    problem = model("0.1 x + 0.2x + y + 3 - 1 + [ 0.1 x*y + 0.2 y * x ]/2 - [4x^2]/2")
    assert (problem.c.tolist(), problem.constant) == ([0.3, 1], 2)
    assert problem.Q.tolist() == [[-2, 0.075], [0.075, 0]]


def test_tiny_and_huge_coefficients_are_kept(model):
    problem = model("1e25 x + y + [ 2e-13 x^2 ] / 2", "1e-13 x + 1E+16 y <= 4")
    assert (problem.c[0], problem.Q[0, 0], *problem.A_ub[0]) == (1e25, 1e-13, 1e-13, 1e16)


@pytest.mark.parametrize(
    ("row", "A", "b"),
    [
        ("x + y + 2 <= 5", [[1, 1]], [3]),
        ("x - - y =< 5", [[1, 1]], [5]),
        ("2 * x > -3", [[-2, 0]], [3]),
        ("3 <= x + y", [[-1, -1]], [-3]),
        ("r-1: 5 >= x + 1 >= -2", [[1, 0], [-1, 0]], [4, 3]),
        ("-inf <= x <= 2", [[1, 0]], [2]),
        ("x <= 1e30", [], []),
        ("r: <= 4\n - y <= 2", [[0, 0], [0, -1]], [4, 2]),
        ("0 >= 1\n y <= 2", [[0, 0], [0, 1]], [-1, 2]),
        ("x +\n 2\n y\n <=\n 3 d: y <= 1", [[1, 2], [0, 1]], [3, 1]),
        ("x <= 1\nLazy Constraints\n y <= 2 \\ a remark", [[1, 0], [0, 1]], [1, 2]),
    ],
)
def test_rows(model, row, A, b):
    problem = model(rows=row)
    assert (problem.A_ub.tolist(), problem.b_ub.tolist()) == (A, b)


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("x Free", (-math.inf, math.inf)),
        ("-Infinity <= x <= 2.5", (-math.inf, 2)),
        ("x >= -1e30", (-math.inf, math.inf)),
        ("4 >= x", (0, 4)),
        ("x = 3", (3, 3)),
        ("x <= -2", (0, -2)),
        ("x <= 5\nBinary\n x", (0, 1)),
        ("x >= 1\nBinary\n x\nSemi-continuous", (1, 1)),
    ],
)
def test_bounds(model, bounds, expected):
    problem = model(rest=f"Bounds\n {bounds}")
    assert (problem.lower[0], problem.upper[0]) == expected


def test_names_that_look_like_something_else(model):
    names = ["inflow", "nancy", "e1", "x[1,2]", "bin", "a.b#1"]
    problem = model("obj: " + " + ".join(f"2 {name}" for name in names), "", "", "\n ".join(names))
    assert problem.names == tuple(names) and set(problem.c) == {2}


KEYWORDS = ["gen", "bin", "end", "st", "max", "bounds", "sos", "free", "inf", "Infinity"]


@pytest.mark.parametrize("name", KEYWORDS)
@pytest.mark.parametrize(
    "layout",
    [
        "Minimize\n  K + 2 x\nSubject To\n a: x - K <= 3\n b: K >= -2\nBounds\n K free\n K <= 4\n"
        "Generals\n K x\nEnd",
        "\\* PuLP *\\\nMinimize\nOBJ: K + 2 x\nSubject To\na: - K + x <= 3\nb: K >= -2\nBounds\n"
        " -inf <= K <= 4\nGenerals\nK\nx\nEnd",
    ],
)
def test_a_variable_named_like_a_keyword(tmp_path, layout, name):
    expected = Problem(
        None, [1, 2], [[-1, 1], [-1, 0]], [3, 2], None, None, [-math.inf, 0], [4, math.inf]
    )
    assert read_content(tmp_path, "lp", layout.replace("K", name)) == expected


@pytest.mark.parametrize("name", ["bin", "End", "st", "sos"])
def test_a_keyword_that_may_be_a_variable_is_refused_not_absorbed(tmp_path, name):
    text = f"Minimize\nx\nSubject To\nx + 2 {name} = 3\nGenerals\n{name}\nx\nEnd"
    with pytest.raises(InputError, match=f"Line 6: '{name}' is a keyword"):
        read_content(tmp_path, "lp", text)


def test_free_after_an_upper_bound_keeps_it_only_for_cbc(tmp_path):
    text = "Minimize\nx\nBounds\nx <= -1\n x Free\nIntegers\nx\nEnd"
    assert read_content(tmp_path, "lp", "\\Problem name: \n" + text).upper == [-1]
    with pytest.warns(InputWarning, match="removes its upper bound"):
        assert read_content(tmp_path, "lp", text).upper == [math.inf]


def test_a_constant_in_a_comment_is_left_out_with_a_warning(model):
    with pytest.warns(InputWarning, match="constant of -2.5 stands only in a comment"):
        assert model("x + y\n\\* constant term = -2.5 *\\").constant == 0


def test_a_constant_carried_by_a_fixed_variable_is_folded_in(model):
    problem = model("x + 3.5 Constant + y", rest="Bounds\n Constant = 1")
    assert (problem.names, problem.constant) == (("x", "y"), 3.5)
    in_a_row = model("x + 3.5 Constant + y", "x + Constant <= 4", "Bounds\n Constant = 1")
    assert (in_a_row.n, in_a_row.constant) == (3, 0)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"integers": "x"}, r"continuous \('y'\)"),
        ({"rows": "c: x + [ y^2 ] <= 4"}, "quadratic constraints"),
        ({"rows": "c: x * y <= 4"}, "quadratic constraints"),
        ({"rows": "c: x = 1 -> y <= 3"}, "indicator constraints"),
        ({"rest": "SOS\n s1: S1:: x:1 y:2"}, "SOS constraints"),
        ({"rest": "Semi-Continuous\n x"}, "semi-continuous"),
        ({"rest": "General Constraints\n g: x = MAX ( y , 2 )"}, "general constraints"),
        ({"rest": "Maximize\n x"}, "several objectives"),
        ({"rows": "c: x <= 3 y\n d: x >= 1"}, "Line 4: .*right side is one number"),
        ({"rows": "c: 1 <= x >= 0"}, "Both signs"),
        ({"rows": "c: x >= +inf"}, "must reach infinity"),
        ({"objective": "x y"}, "Line 2: Expected .* 'y'"),
        ({"objective": "[ x^2 ] + y"}, "/ 2"),
        ({"objective": "[ x^3 ] / 2"}, "a square"),
        ({"objective": "x^2"}, "brackets"),
        ({"objective": "1e999 x"}, "finite"),
        ({"integers": "x y\nEnd\n z"}, "after End"),
        ({"rows": "c: x + [ y^2 ] / 2 <= 4"}, "Divide it out"),
    ],
)
def test_refused_by_name(model, parts, cause):
    with pytest.raises(InputError, match=cause):
        model(**parts)
