"""How many of a generated problem's variables the solvers' own presolves take out."""

from collections.abc import Callable

import numpy as np

from iqp_core import Problem


def _by_scip(problem: Problem) -> int:
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    x = [model.addVar(vtype="I") for _ in range(problem.n)]
    for row, right in zip(problem.A_ub.tolist(), problem.b_ub.tolist(), strict=True):
        model.addCons(quicksum(a * x[j] for j, a in enumerate(row)) <= right)
    value = model.addVar(lb=None, obj=1)
    linear = quicksum(c * x[j] for j, c in enumerate(problem.c.tolist()))
    pairs = np.argwhere(problem.Q).tolist()
    model.addCons(
        quicksum(float(problem.Q[i, j]) * x[i] * x[j] for i, j in pairs) + linear <= value
    )
    model.presolve()
    return sum(not model.getTransformedVar(variable).isActive() for variable in x)


def _by_gurobi(problem: Problem) -> int | None:
    try:
        import gurobipy
    except ImportError:
        return None
    with (
        gurobipy.Env(params={"OutputFlag": 0}) as environment,
        gurobipy.Model(env=environment) as model,
    ):
        x = model.addMVar(problem.n, vtype="I", name="original")
        model.addConstr(problem.A_ub @ x <= problem.b_ub)
        model.setObjective(x @ problem.Q @ x + problem.c @ x)
        # Presolve may add variables of its own, so the originals are counted by name.
        with model.presolve() as presolved:
            left = sum(v.VarName.startswith("original") for v in presolved.getVars())
    return problem.n - left


PRESOLVES: dict[str, Callable[[Problem], int | None]] = {"SCIP": _by_scip, "Gurobi": _by_gurobi}
