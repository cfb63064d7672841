import io

import numpy as np
import pytest
from scipy.io import savemat

from iqp_core import InputError, read, validation, write
from tests.support.model_files import QPLIB, read_content
from tests.support.sparse_models import large_model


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
@pytest.mark.parametrize(("n", "m", "size"), [(250, 4, "250 variables"), (3, 120, "1.. rows")])
def test_the_true_size_is_given(tmp_path, monkeypatch, ending, n, m, size):
    monkeypatch.setattr(validation, "MAX_VARIABLES", 100)
    monkeypatch.setattr(validation, "MAX_ROWS", 100)
    with pytest.raises(InputError, match=f"has {size}; the limit is 100"):
        read_content(tmp_path, ending, BUILDERS[ending](n, m))


@pytest.mark.parametrize("head", ["6000000 1", "5 60000000"])
def test_a_declared_size_is_refused_at_once(tmp_path, head):
    (tmp_path / "graph").write_text(f"{head}\n1 2 1\n")
    with pytest.raises(InputError, match="the limit is 5"):
        read(tmp_path / "graph", "rudy")


@pytest.mark.parametrize("ending", ["lp", "mps", "npz", "mat"])
def test_a_large_sparse_model_is_written_and_read(tmp_path, ending):
    problem = large_model()
    if ending == "mat":
        state = problem.__getstate__()
        savemat(tmp_path / "model.mat", {k: v for k, v in state.items() if k != "names"})
    else:
        write(problem, tmp_path / f"model.{ending}")
    assert read(tmp_path / f"model.{ending}") == problem
