"""Files as modelling tools export them. Their index is exports/index.tsv."""

import json

import pytest

from iqp_core.__main__ import main

OPTIMA = {
    "docplex-range.lp": 20,
    "glpk-constant-comment.lp": 32,
    "glpk-range.lp": 32,
    "gurobi-fixed-binary.mps": 3,
    "gurobi-range.lp": 20,
    "gurobi-variable-inf.lp": 25,
    "ortools-unused-variable.mps": 28,
    "pulp-variable-gen.lp": 25,
    "pyomo-constant.mps": 2,
    "pyscipopt-epigraph.lp": 51,
}


@pytest.mark.parametrize("name", OPTIMA)
def test_models(instances, capsys, name):
    path = instances / "exports" / name
    assert main(["solve", str(path), "--rules", "none", "--solver", "scip", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["objective"] == OPTIMA[name]
    assert bool(printed.err) == name.startswith(("glpk", "pyscipopt"))


@pytest.mark.parametrize("name", ["cplex.sol", "cbc.sol", "xpress.slx", "gurobi.json"])
def test_solutions(instances, capsys, monkeypatch, name):
    monkeypatch.chdir(instances / "exports" / "solutions")
    assert main(["restore", "proof.json", name, "--model", "model.lp", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["objective"] == 300 and not printed.err
