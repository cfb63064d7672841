"""Solutions from CPLEX, CBC, Xpress and Gurobi's JSON, all of the point POINT."""

import json

import pytest

from iqp_core import InputError
from iqp_core.errors import InputWarning
from iqp_core.formats import sol

NAMES, POINT = ["e1", "idle", "long_name[1]"], [2, 0, -3]

CPLEX = """\
<CPLEXSolution version="1.2">
 <header solutionIndex="-1" objectiveValue="7" solutionStatusValue="101"
   solutionStatusString="integer optimal solution" primalFeasible="1" writeLevel="1"/>
 <linearConstraints><constraint name="ub1" index="0" slack="1"/></linearConstraints>
 <variables>
  <variable name="_e1" index="0" value="2"/>
  <variable name="idle" index="1" value="-0"/>
  <variable name="long_name(1)" index="2" value="-3.0000000001"/>
  <variable name="Constant" index="3" value="1"/>
 </variables>
</CPLEXSolution>
"""
SPARSE = CPLEX.replace('  <variable name="idle" index="1" value="-0"/>\n', "")
MEMBER = CPLEX.replace('"-1"', '"0"').replace('"101"', '"127"').replace('ble="1"', 'ble="0"')
WORSE = MEMBER.replace('value="2"', 'value="1"').replace('"7"', '"9"')
CBC = """\
Optimal - objective value 7.00000000
      0 _e1                 2        1
      2 long_name(1)       -3       -1
      3 Constant            1        2
"""
SLX = "NAME model\n  C _e1 2\n  C idle 0\n  C long_name(1) -3\n  S ub1 1\nENDATA\n"
ASC = """\
     1,"ub1         ","L","SB",5,1,-1e+09,6,0,6
     2,"_e1         ","C","SB",2,1,0,4,0
     3,"idle        ","C","SB",0,1,0,4,0
     4,"long_name(1)","C","SB",-3,-1,-3,4,0
"""


def gurobi(*variables, **info):
    info = {"Status": 2, "ObjVal": 7, "SolCount": 1} | info
    return json.dumps({"SolutionInfo": info} | ({"Vars": variables} if variables else {}))


VARIABLES = [{"VarName": "_e1", "X": 2, "PoolNX": [2, 1]}, {"VarName": "long_name(1)", "X": "-3"}]
READ = {
    "CPLEX": '<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>\n' + CPLEX,
    "CPLEX without zeros": SPARSE.replace('Level="1"', 'Level="4"'),
    "a member of a pool": MEMBER,
    "a pool": f"<CPLEXSolutions>{WORSE}{CPLEX}</CPLEXSolutions>",
    "CBC": CBC,
    "CBC stopped": CBC.replace("Optimal", "Stopped on time"),
    "CBC with a mark": CBC.replace("      2 long", "**    2 long"),
    "CBC with rows": CBC.replace("0\n", "0\n 0 cap 5 0\n 1 eq1 1.2345679e+08 0\n", 1),
    "CBC with a cut name": CBC.replace("long_name(1)", "long_nam"),
    "Gurobi": gurobi(*VARIABLES),
    "Gurobi stopped, in quotes": gurobi(*VARIABLES, Status="9", SolCount="2", ObjVal="7"),
    "slx": SLX,
    "asc": ASC,
}
NONE = "no feasible solution"
REFUSED = {
    "relaxed by CPLEX": (CPLEX.replace('Feasible="1"', 'Feasible="0"'), NONE),
    "infeasible in CPLEX": (CPLEX.replace("optimal solution", "infeasible"), NONE),
    "an empty pool": ("<CPLEXSolutions/>", NONE),
    "a header alone": ("<CPLEXSolution><header/></CPLEXSolution>", NONE),
    "a missing variable": (SPARSE, "the value of 'idle'"),
    "cut XML": (CPLEX[:-30], "truncated or damaged"),
    "other XML": ("<html></html>", "not a CPLEX solution"),
    "an entity": ('<!DOCTYPE a [<!ENTITY v "2">]>' + CPLEX.replace('"2"', '"&v;"'), "DOCTYPE"),
    "an undeclared entity": (CPLEX.replace('"2"', '"&v;"'), "undefined entity"),
    "infeasible in CBC": (CBC.replace("Optimal", "Integer infeasible"), NONE),
    "unbounded in CBC": (CBC.replace("Optimal", "Unbounded"), NONE),
    "not solved by CBC": ("Status unknown - objective value 0.00000000", NONE),
    "stopped with no value": ("Stopped on time - objective value 1e+50", NONE),
    "a relaxation": (
        CBC.replace("Optimal", "Stopped on time (no integer solution - continuous used)"),
        NONE,
    ),
    "rounded by CBC": (CBC.replace(" -3 ", " 1.2345679e+08 "), "rounds .* to 8 digits"),
    "another model in CBC": (CBC.replace("_e1", "z"), "'z' is not a variable"),
    "infeasible in Gurobi": (gurobi(Status=3, SolCount=0), NONE),
    "tags": (gurobi({"VTag": ["a"], "X": 1}), "without VTag"),
    "infeasible in Xpress": ("ENDATA\n", NONE),
    "cut slx": (SLX[:-7], "truncated"),
    "cut asc": (ASC[:-45], "truncated"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("kind", READ)
def test_read(kind, encoding):
    data = READ[kind].encode(encoding)
    assert sol.load(data, NAMES) == POINT
    assert sol.stated_objective(data) == (None if kind in ("slx", "asc") else 7)


@pytest.mark.parametrize("kind", REFUSED)
def test_refused_by_name(kind):
    text, cause = REFUSED[kind]
    with pytest.raises(InputError, match=cause):
        sol.load(text.encode(), NAMES)


@pytest.mark.parametrize("text", [gurobi(), "Optimal - objective value 0"])
def test_a_point_of_zeros_lists_nothing(text):
    assert sol.load(text.encode(), NAMES) == [0, 0, 0]


def test_a_pool_without_an_incumbent_gives_its_first_with_a_warning():
    with pytest.warns(InputWarning, match="2 solutions"):
        assert (
            sol.load(f"<CPLEXSolutions>{MEMBER}{WORSE}</CPLEXSolutions>".encode(), NAMES) == POINT
        )


def test_a_whole_name_counts_for_more_than_its_position():
    data = b"Optimal - objective value 1\n 0 product_1 5 0"
    assert sol.load(data, ["product_10", "product_1"]) == [0, 5]


def test_a_variable_named_c_does_not_make_an_xpress_file():
    assert sol.load(b"C 3 (obj:1)", ["C"]) == [3]


def test_cbcs_own_names_count_by_position_only_if_it_dropped_ours():
    data = b"Optimal - objective value 1\n 1 x1 5 0"
    assert sol.load(data, ["x1", "n" * 101]) == [0, 5]
    assert sol.load(data, ["x1", "n"]) == [5, 0]
