import io

import numpy as np
import pytest

from iqp_core import InputError, validation
from tests.support.model_files import QPLIB, read_content


def lp(n, rows):
    names = [f"x{j}" for j in range(n)]
    lines = ["Minimize", " + ".join(names), "Subject To", *rows, "Generals", *names, "End"]
    return "\n".join(lines)


def mps(n, m):
    rows, columns = (f" L r{i}" for i in range(m)), (f" x{j} obj 1" for j in range(n))
    return "\n".join(["ROWS", " N obj", *rows, "COLUMNS", " m MARKER INTORG", *columns, "ENDATA"])


def npz(n, m):
    stream = io.BytesIO()
    np.savez(stream, c=np.zeros(n), b=np.zeros(m - 1), beq=[0])
    return stream.getvalue()


BUILDERS = {
    "lp": lambda n, m: lp(n, ["x0 <= 1"] * m),
    "mps": mps,
    "npz": npz,
    "qplib": lambda n, m: QPLIB.replace("3 # variables\n4", f"{n}\n{m}"),
}


@pytest.mark.parametrize("ending", BUILDERS)
@pytest.mark.parametrize(
    ("n", "m", "size"),
    [(25_000, 4, "4 rows and 25,000 variables"), (3, 12_000, "3 variables and 12,000 rows")],
)
def test_the_true_size_is_given(tmp_path, ending, n, m, size):
    with pytest.raises(InputError, match=f"has {size}; the limit is 10,000"):
        read_content(tmp_path, ending, BUILDERS[ending](n, m))


def test_the_limits_count_what_is_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(validation, "MAX_VARIABLES", 2)
    monkeypatch.setattr(validation, "MAX_ROWS", 2)
    rows = ["x0 + Rg1 = 4", "x1 + Rg2 = 4", "x0 = 1", "x1 = 1", "ONE_VAR_CONSTANT = 1"]
    assert read_content(tmp_path, "lp", lp(2, rows)).n == 2
    with pytest.raises(InputError, match="2 rows, whose ranges make 4 inequalities"):
        read_content(tmp_path, "lp", lp(2, ["1 <= x0 <= 2"] * 2))
