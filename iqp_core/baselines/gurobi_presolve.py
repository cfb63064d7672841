"""Gurobi's presolve, with its default settings."""

import time
from typing import Any

import gurobipy

from iqp_core.baselines import NotApplicable, Removal
from iqp_core.problem import Problem


def count(problem: Problem) -> Removal:
    """An original variable has gone if the presolved model lacks its name. No value is told."""
    settings: Any = {"OutputFlag": 0, "Threads": 1}
    with gurobipy.Env(params=settings) as environment, gurobipy.Model(env=environment) as model:
        x = model.addMVar(problem.n, problem.lower, problem.upper, vtype="I", name="original")
        model.addMConstr(problem.A_ub_sparse.copy(), x, "<", problem.b_ub)
        model.addMConstr(problem.A_eq_sparse.copy(), x, "=", problem.b_eq)
        model.setMObjective(problem.Q_sparse.copy(), problem.c.copy(), 0.0)
        model.update()
        started = time.perf_counter()
        try:
            presolved = model.presolve()
        except gurobipy.GurobiError as error:
            if error.errno == gurobipy.GRB.Error.OUT_OF_MEMORY:
                raise MemoryError from None
            raise NotApplicable(f"Gurobi gave no presolved model: {error}") from None
        seconds = time.perf_counter() - started
        with presolved:
            left = {variable.VarName for variable in presolved.getVars()}
    return Removal([j for j in range(problem.n) if f"original[{j}]" not in left], None, seconds)
