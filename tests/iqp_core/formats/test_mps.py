import math

import pytest

from iqp_core import InputError
from tests.support.model_files import BAKERY, MPS, read_content


@pytest.fixture
def changed(tmp_path):
    def build(old, new):
        assert old in MPS
        return read_content(tmp_path, "mps", MPS.replace(old, new))

    return build


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("ROWS\n", "OBJNAME\n profit\nROWS\n N other\n"),
        (" L oven", " N other\n L oven"),
        ("QUADOBJ", "QSECTION profit"),
        ("QUADOBJ", "QMATRIX\n bun café 3"),
        (" café bun 3", " bun café 3"),
        (" rhs ", " "),
        (" bnd ", " "),
        (" PL bnd café", " LI bnd café 0\n BV bnd bun 1"),
        (" PL bnd café", " UP bnd café 1e30"),
        ("profit 100", "profit 1.0D+02"),
        ("pairs -2", "pairs -2 $ a remark"),
        ("ENDATA", "SOS\nENDATA\n* the end"),
    ],
)
def test_other_ways_to_say_the_same(changed, old, new):
    assert changed(old, new) == BAKERY


@pytest.mark.parametrize(
    ("kind", "width", "low", "high"),
    [("L", -3, 1, 4), ("G", 3, 4, 7), ("G", -3, 4, 7), ("E", 3, 4, 7), ("E", -3, 1, 4)],
)
def test_ranges(tmp_path, kind, width, low, high):
    text = MPS.replace("L shelf", f"{kind} shelf").replace("shelf 3", f"shelf {width}")
    assert read_content(tmp_path, "mps", text).b_ub[2:].tolist() == [high, -low]


def test_an_integer_is_binary_only_if_it_has_no_bound_at_all(changed):
    assert changed(" PL bnd café\n", "").upper[0] == 1
    problem = changed(" PL bnd café", " MI bnd café")
    assert (problem.lower[0], problem.upper[0]) == (-math.inf, math.inf)


def test_fixed_columns_allow_spaces_in_names(tmp_path):
    text = (
        "NAME\nROWS\n N  my cost\n G  row 1\nCOLUMNS\n"
        "    item a    my cost   2              row 1     3\n"
        "RHS\n              row 1     7\nBOUNDS\n UI b         item a    9\nENDATA\n"
    )
    problem = read_content(tmp_path, "mps", text)
    assert (problem.names, *problem.c, *problem.b_ub, *problem.upper) == (("item a",), 2, -7, 9)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" m1 'MARKER' 'INTORG'\n", "", "3 of 3 variables are continuous"),
        ("ENDATA", "QCMATRIX oven\n bun bun 1\nENDATA", "quadratic constraints"),
        ("QUADOBJ", "QSECTION oven", "quadratic constraints"),
        ("ENDATA", "SOS\n S1 s\n bun 1\nENDATA", "SOS constraints"),
        ("'INTORG'", "'SOSORG'", "SOS constraints"),
        ("ENDATA", "INDICATORS\n IF oven bun 1\nENDATA", "indicator constraints"),
        (" UP bnd", " SC bnd", "semi-continuous"),
        (" N profit", " N profit 2 1 0 0", "several objectives"),
        ("tart pairs", "tart pears", "Line 19: The row 'pears' is not in ROWS"),
        ("UP bnd tart", "UP bnd tort", "'tort' is not in COLUMNS"),
        ("tart pairs -2", "tart pairs -2 oven 1", "second entry in row 'oven'"),
        (" rhs mix", " other mix", "second set"),
        (" UP bnd tart 5", " UP bnd tart 5\n UP bnd tart 3", "second upper bound"),
        (" PL bnd café", " UP bnd café -1", "negative upper bound"),
        (" café bun 3", " café bun 3\n bun café 3", "second entry"),
        ("QUADOBJ", "QMATRIX", "not symmetric"),
        (" G mix", " G mix\n L mix", "declared twice"),
        ("oven 3", "oven nan", "Expected a number"),
        (
            "* A bakery\nNAME bakery\nOBJSENSE\n    MAX",
            "*SENSE:Maximize\nNAME",
            "only in a comment",
        ),
    ],
)
def test_refused_by_name(changed, old, new, cause):
    with pytest.raises(InputError, match=cause):
        changed(old, new)
