import numpy as np
import pytest
from scipy import io, sparse

from iqp_core import InputError, InputWarning, read
from iqp_core.__main__ import main

FILES = {
    "soutif": "tiny\n3\n 5 0 2\n 7 0\n 4\n\n0\n6\n 2 3 4\n\nComments\n\nSeed : 12\n",
    "biqmac": "3 3\n1 1 -5\n1 2 7\n3 2 -1.5\n",
    "mqlib": "# a comment\n3 3\n1 1 -5\n1 2 7\n3 2 -1.5\n",
    "qubo": "c a comment\np qubo 0 3 1 2\nc nodes\n0 0 -5\nc couplers\n0 1 7\n1 2 -1.5\n",
    "mtx": "%%MatrixMarket matrix coordinate real symmetric\n% a path\n3 3 2\n2 1 0.3\n3 2 4\n",
    "rudy": "# a path\n3 3\n1 2 0.1\n2 3 4\n2 1 0.2\n",
}


def loaded(tmp_path, name, old="", new=""):
    assert old in FILES[name]
    (tmp_path / "model.txt").write_text(FILES[name].replace(old, new, 1))
    return read(tmp_path / "model.txt", name)


@pytest.mark.parametrize(
    "name, values, maximize",
    [
        ("soutif", [12, 6], True),
        ("biqmac", [9, -3], False),
        ("rudy", [4, 0.3], True),
        ("mqlib", [9, -3], True),
        ("qubo", [2, -1.5], False),
        ("mtx", [4, 0.3], True),
    ],
)
def test_each_counts_its_pairs_in_its_own_way(tmp_path, name, values, maximize):
    problem = loaded(tmp_path, name)
    assert [problem.objective(x) for x in ([1, 1, 0], [0, 1, 1])] == values
    assert problem.maximize == maximize and (problem.upper == 1).all()
    assert name != "soutif" or (problem.A_ub.tolist(), problem.b_ub) == ([[2, 3, 4]], 6)


@pytest.mark.parametrize(
    "name, old, new, message",
    [
        ("soutif", "tiny\n", "", "Line 2: Expected 1 number"),
        ("soutif", " 2 3 4\n\nComments\n\nSeed : 12\n", " 2 3", "ends before the weights"),
        ("soutif", "\n0\n", "\n1\n", "must be 0"),
        ("soutif", "Comments", "1 1 1", "Numbers follow the weights"),
        ("biqmac", "3 2 -1.5", "2 1 7", "Line 4: Line 3 gives this pair"),
        ("biqmac", "1 1 -5", "0 1 -5", "from 1 to 3"),
        ("biqmac", "3 3", "3 4", "ends after 3 of 4"),
        ("qubo", "p qubo 0 3 1 2", "3 3", "biqmac minimises, and mqlib maximises"),
        ("qubo", "3 1 2", "3 2 1", "promises 2 nodes, and there are 1"),
        ("qubo", "1 2 -1.5", "1 0 7", "Line 7: Line 6 gives this pair"),
        ("qubo", "1 2 -1.5", "1 3 7", "from 0 to 2"),
        ("mtx", "%%MatrixMarket", "%", "does not begin"),
        ("mtx", "coordinate", "array", "not 'array'"),
        ("mtx", "symmetric", "skew-symmetric", "not 'skew-symmetric'"),
        ("mtx", "real", "pattern", "Line 4: Expected `i j`"),
        ("mtx", "3 3 2", "3 4 2", "Line 3: The matrix is 3 by 4"),
        ("mtx", "3 2 4", "1 2 0.3", "Line 5: Line 4 gives this pair"),
        ("mtx", "2\n2 1 0.3\n3 2 4\n", "1", "ends after 0 of 1"),
        ("rudy", "3 3", "3 2", "there are more"),
        ("rudy", "3 3", "6000000 3", "5,000,000"),
        ("rudy", "0.1", "0,1", "decimal point"),
    ],
)
def test_what_is_refused(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, name, old, new)


def test_the_format_is_never_guessed(tmp_path, capsys):
    loaded(tmp_path, "rudy")
    model, proof = str(tmp_path / "model.txt"), str(tmp_path / "proof.json")
    assert main(["solve", model]) == 2 and "name the format" in capsys.readouterr().err
    assert (
        main(["reduce", model, "--format", "rudy", "--rules", "full", "--certificate", proof]) == 0
    )
    assert main(["verify", model, proof, "--format", "rudy"]) == 0
    assert main(["verify", model, proof, "--format", "soutif"]) == 2


@pytest.mark.parametrize("field", ["pattern", "integer", "real"])
@pytest.mark.parametrize("symmetry, halves", [("symmetric", 2), ("general", 2), ("general", 1)])
def test_a_graph_as_scipy_writes_it(tmp_path, field, symmetry, halves):
    edges = np.tril(np.random.default_rng(0).integers(-2, 3, (7, 7)), -1)
    edges = (edges != 0).astype(int) if field == "pattern" else edges
    matrix = sparse.coo_array(edges + edges.T * (halves - 1))
    io.mmwrite(tmp_path / "graph.mtx", matrix, field=field, symmetry=symmetry)
    problem = read(tmp_path / "graph.mtx")
    for x in np.random.default_rng(1).integers(0, 2, (20, 7)):
        assert problem.objective(x) == edges[x[:, None] != x].sum()


def test_a_matrix_that_may_be_no_graph_is_not_taken_silently(tmp_path):
    file = tmp_path / "graph.mtx"
    io.mmwrite(file, sparse.coo_array([[0, 1], [2, 0]]))
    with pytest.raises(InputError, match="no mirror of the same weight"):
        read(file)
    io.mmwrite(file, sparse.coo_array([[5, 1], [1, 0]]))
    with pytest.warns(InputWarning, match="diagonal"):
        assert read(file).objective([1, 0]) == 1
