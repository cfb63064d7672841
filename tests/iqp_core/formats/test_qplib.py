import numpy as np
import pytest
from hypothesis import given, settings

from iqp_core import InputError
from tests.support.model_files import QPLIB, read_content
from tests.support.strategies import problems


def as_qplib(problem):
    def listed(array):
        entries = [
            " ".join(str(i + 1) for i in index) + f" {array[tuple(index)]:.17e}".replace("e", "D")
            for index in np.argwhere(array)
        ]
        return [len(entries), *entries]

    def vector(*parts):
        return [0, *listed(np.clip(np.concatenate(parts), -1e30, 1e30))]

    A = np.vstack((problem.A_ub, problem.A_eq))
    lines = ["name", "QIL", "maximize" if problem.maximize else "minimize", problem.n, len(A)]
    lines += listed(4 * np.tril(problem.Q, -1) + 2 * np.diag(problem.Q.diagonal()))
    lines += [*vector(problem.c), problem.constant, *listed(A), 1e30]
    lines += vector(np.full(len(problem.b_ub), -np.inf), problem.b_eq)
    lines += vector(problem.b_ub, problem.b_eq) + vector(problem.lower) + vector(problem.upper)
    return "\n".join(map(str, lines + [0] * 8))


@settings(max_examples=50)
@given(problem=problems(signed_rows=True, fractional=True))
def test_round_trip(tmp_path, problem):
    assert read_content(tmp_path, "qplib", as_qplib(problem)) == problem


def test_a_binary_model_without_rows_leaves_their_sections_out(tmp_path):
    text = "tiny\nQBN\nminimize\n2\n1\n2 1 8\n-1\n0\n0\n1.79769313486232E+308\n0\n0\n0\n0\n0\n0\n"
    problem = read_content(tmp_path, "qplib", text)
    assert problem.objective([1, 1]) == 2 and problem.upper.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1 default type", "0 default type", "continuous"),
        ("QGL", "QGQ", "quadratic constraints"),
        ("3 # variables", "4000000000 # variables", "4,000,000,000 variables; the limit"),
        ("4 # constraints", "4000000000", "4,000,000,000 rows; the limit"),
        ("3 # quadratic terms", "2", "Line 10: Expected 1 value"),
        ("3 # quadratic terms", "999999999999", "Line 11: Expected 3 values"),
        ("2 1 6", "4 1 6", "from 1 to 3"),
        ("3 -3", "2 -3", "given twice"),
        ("3 tart", "3 bun", "used twice"),
    ],
)
def test_refused_by_name(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_content(tmp_path, "qplib", QPLIB.replace(old, new, 1))
