"""One small model in each text format, and other solvers reading files for themselves."""

from importlib.util import find_spec

import numpy as np
import pytest

from iqp_core import Problem, read

needs_gurobi = pytest.mark.skipif(not find_spec("gurobipy"), reason="gurobipy is not installed")

BAKERY = Problem(
    [[-1, 1.5, 0], [1.5, 0, 0], [0, 0, -0.25]],
    [100, 2.5, -3],
    [[2, 3, 1], [-1, 0, 1], [0, 1, 1], [0, -1, -1]],
    [12, -1, 4, -1],
    [[1, -1, -2]],
    [0],
    [0, 0, -2],
    [np.inf, 1, 5],
    constant=7,
    maximize=True,
    names=["café", "bun", "tart"],
)

LP = """\
\\ A bakery
Maximize
 profit: 100 café + 2.5 bun - 3 tart + [ -2 café^2 + 6 café * bun - 0.5 tart ^ 2 ] / 2 + 7
Subject To
 oven: 2 café + 3 bun + tart <= 12
 mix: café - tart >= 1
 shelf: 1 <= bun + tart <= 4
 pairs: café - bun - 2 tart = 0
Bounds
 -2 <= tart <= 5
Binaries
 bun
Generals
 café tart
End
"""

MPS = """\
* A bakery
NAME bakery
OBJSENSE
    MAX
ROWS
 N profit
 L oven
 G mix
 L shelf
 E pairs
COLUMNS
 m1 'MARKER' 'INTORG'
 café profit 100 oven 2
 café mix 1 pairs 1
 bun profit 2.5 oven 3
 bun shelf 1 pairs -1
 tart profit -3 oven 1
 tart mix -1 shelf 1
 tart pairs -2
 m2 'MARKER' 'INTEND'
RHS
 rhs profit -7 oven 12
 rhs mix 1 shelf 4
RANGES
 rng shelf 3
BOUNDS
 PL bnd café
 LO bnd tart -2
 UP bnd tart 5
QUADOBJ
 café café -2
 café bun 3
 tart tart -0.5
ENDATA
"""

QPLIB = """\
! A bakery
bakery
QGL
maximize
3 # variables
4 # constraints
3 # quadratic terms
1 1 -2
2 1 6
3 3 -0.5
1.0D+02 # default cost
2
2 2.5
3 -3
7 # constant
10 # constraint terms
1 1 2
1 2 3
1 3 1
2 1 1
2 3 -1
3 2 1
3 3 1
4 1 1
4 2 -1
4 3 -2
1.0E+19 infinity
1 default left side
2
1 -1.0E+19
4 0
1.0E+19 default right side
3
1 12
3 4
4 0
0 default lower bound
1
3 -2
1.0E+19 default upper bound
1
3 5
1 default type
1
2 2
0 starting point
0
0
0
0
0
3 # names
1 café
2 bun
3 tart
0
"""

TEXTS = {"lp": LP, "mps": MPS, "qplib": QPLIB}


def read_content(folder, ending, content):
    path = folder / f"model.{ending}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(path)


def scip_solves(path, solution=None, time_limit=60):
    """(status, best value, bound), with the solution written if a path is given."""
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParam("limits/time", time_limit)
    scip.optimize()
    if solution:
        scip.writeBestSol(str(solution))
    return scip.getStatus(), scip.getPrimalbound(), scip.getDualbound()


def gurobi_solves(path, solution=None):
    """The optimal value, or None."""
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0, "Threads": 1}) as environment:
        gurobi = gurobipy.read(str(path), environment)
        gurobi.optimize()
        if solution:
            gurobi.write(str(solution))
        return gurobi.ObjVal if gurobi.SolCount else None


def highs_reads(path):
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs
