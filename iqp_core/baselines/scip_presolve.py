"""SCIP's presolve, with its default settings."""

import time

from pyscipopt import Model, quicksum

from iqp_core.baselines import NotApplicable, Removal
from iqp_core.matrices import each_row, triangle
from iqp_core.problem import Problem


def count(problem: Problem) -> Removal:
    """An original variable has gone if it is fixed, or aggregated into others."""
    model, (Q, A_ub, A_eq) = Model(), problem.matrices
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    columns = zip(problem.lower.tolist(), problem.upper.tolist(), problem.c.tolist(), strict=True)
    x = [
        model.addVar(vtype="B" if (low, high) == (0, 1) else "I", lb=low, ub=high, obj=cost)
        for low, high, cost in columns
    ]
    for A, b, is_equality in ((A_ub, problem.b_ub, False), (A_eq, problem.b_eq, True)):
        for (used, a), right in zip(each_row(A), b.tolist(), strict=True):
            left = quicksum(value * x[j] for j, value in zip(used, a.tolist(), strict=True))
            model.addCons(left == right if is_equality else left <= right)
    if terms := list(zip(*(part.tolist() for part in triangle(Q)), strict=True)):
        total = model.addVar(lb=None, obj=1)
        model.addCons(quicksum(q * x[i] * x[j] for i, j, q in terms) <= total)
    started = time.perf_counter()
    model.presolve()
    seconds = time.perf_counter() - started
    if model.getStatus() in ("infeasible", "unbounded", "inforunbd"):
        raise NotApplicable("SCIP's presolve found the model infeasible or unbounded.")
    if model.getStatus() == "optimal":
        fixed = {j: round(model.getVal(variable)) for j, variable in enumerate(x)}
        return Removal(list(fixed), fixed, seconds)
    after = [model.getTransformedVar(variable) for variable in x]
    fixed = {
        j: round(v.getLbGlobal()) for j, v in enumerate(after) if v.getLbGlobal() == v.getUbGlobal()
    }
    removed = [j for j, variable in enumerate(after) if j in fixed or not variable.isActive()]
    return Removal(removed, fixed, seconds)
