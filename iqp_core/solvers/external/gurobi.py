"""Gurobi, through the optional gurobipy. It takes any problem that its licence allows."""

import math
import time
from functools import cache
from typing import Any

import numpy as np

from iqp_core.errors import InputError
from iqp_core.matrices import values_of
from iqp_core.problem import Problem
from iqp_core.solution import Status
from iqp_core.solvers.external import process
from iqp_core.solvers.external.model import PROBE_NODES, Claim, Listener, ScaledModel, bound_timer

_LIMITS = (
    "The Gurobi licence that comes with pip takes 200 variables in a quadratic model, and 2,000 "
    "variables and 2,000 rows otherwise. Install a full licence, or use solver=auto."
)
_OWN_LIMITS = ("NODE", "SOLUTION", "ITERATION", "WORK", "MEM")
# Presolve would multiply a row's digits back together.
_STRICT = {"IntFeasTol": 1e-8, "IntegralityFocus": 1, "NumericFocus": 3, "Presolve": 0}


def _refusal(problem: Problem) -> str | None:
    rows, is_quadratic = len(problem.b_ub) + len(problem.b_eq), values_of(problem.matrices[0]).any()
    if (problem.n > (200 if is_quadratic else 2000) or rows > 2000) and _licence_is_limited():
        return f"it has {problem.n:,} variables and {rows:,} rows. {_LIMITS}"
    return None


@cache
def _licence_is_limited() -> bool:
    import gurobipy

    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as trial:
            trial.addVars(2001)
            trial.optimize()
    except gurobipy.GurobiError as error:
        return bool(error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED)
    return False


BACKEND = process.backend("gurobi", refusal=_refusal)


class Gurobi:
    name, seed = "Gurobi", "Seed"

    def __init__(self) -> None:
        import gurobipy

        self._library: Any = gurobipy
        self._gurobi: Any = None
        try:
            self._environment = gurobipy.Env(params={"OutputFlag": 0})
        except gurobipy.GurobiError as error:
            raise InputError(
                f"Gurobi did not start: {error}. Check its licence, or use solver=auto."
            ) from None

    def option_defaults(self) -> dict[str, Any]:
        names = (name for name in dir(self._library.GRB.Param) if name[0].isupper())
        with self._library.Model(env=self._environment) as trial:
            return {name: facts[-1] for name in names if (facts := trial.getParamInfo(name))}

    def option_fault(self, name: str, value: Any) -> str | None:
        with self._library.Model(env=self._environment) as trial:
            _, kind, _, least, most, _ = trial.getParamInfo(name)
        return None if kind is str or least <= value <= most else f"give {least} to {most}"

    def run(self, model: ScaledModel, deadline: float, threads: int, listener: Listener) -> Claim:
        GRB = self._library.GRB
        self.release()
        gurobi, y = self._build(model)
        self._gurobi = gurobi
        settings: dict[str, Any] = {"Threads": threads, "MIPGap": 0, "MIPGapAbs": 0}
        settings |= model.options_with_seed(self.seed)
        seconds = max(0.0, deadline - time.monotonic())
        settings["TimeLimit"] = min(seconds, settings.get("TimeLimit", math.inf))
        if model.is_probe:
            settings |= {"NodeLimit": PROBE_NODES, "BestObjStop": -1e-3}
        for name, value in (settings | (_STRICT if model.strict else {})).items():
            gurobi.setParam(name, value)

        if model.start is not None:
            gurobi.setAttr("Start", y[: len(model.start)], model.start.tolist())
        news, is_due = GRB.Callback, bound_timer()

        def tell(_: Any, where: int) -> None:
            if where == news.MIPSOL:
                point, facts = (
                    np.array(gurobi.cbGetSolution(y)),
                    (news.MIPSOL_OBJBND, news.MIPSOL_NODCNT),
                )
            elif where == news.MIP and is_due():
                point, facts = None, (news.MIP_OBJBND, news.MIP_NODCNT)
            else:
                return
            bound, nodes = map(gurobi.cbGet, facts)
            bound = bound if abs(bound) < GRB.INFINITY else -math.inf
            if listener(Claim(Status.TIME_LIMIT, point, bound, int(nodes))):
                gurobi.terminate()

        # Versions that can skip the other calls lose no time to them.
        wanted = {"wheres": [news.MIPSOL, news.MIP]} if GRB.VERSION_MAJOR >= 13 else {}
        try:
            gurobi.optimize(tell, **wanted)
        except self._library.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            raise InputError(f"The model is too large for Gurobi. {_LIMITS}") from None
        return self._claim(gurobi, y)

    def release(self) -> None:
        if self._gurobi is not None:
            self._gurobi.dispose()
        self._gurobi = None

    def _build(self, model: ScaledModel) -> tuple[Any, list[Any]]:
        library, objective = self._library, model.objective
        gurobi = library.Model(env=self._environment)
        y = gurobi.addMVar(len(model.lower), model.lower, model.upper, vtype="I").tolist()
        for columns, values, low, high in model.rows:
            activity = library.LinExpr(values, [y[j] for j in columns])
            gurobi.addLConstr(activity, "=" if low == high else "<", high)
            if -math.inf < low < high:
                gurobi.addLConstr(activity, ">", low)
        cost = library.QuadExpr(library.LinExpr(objective.c.tolist(), y[: len(objective.c)]))
        factors = ([y[j] for j in side] for side in (objective.first, objective.second))
        cost.addTerms(objective.weights.tolist(), *factors)
        gurobi.setObjective(cost)
        return gurobi, y

    def _claim(self, gurobi: Any, y: list[Any]) -> Claim:
        GRB = self._library.GRB
        status = {
            GRB.OPTIMAL: Status.OPTIMAL,
            GRB.TIME_LIMIT: Status.TIME_LIMIT,
            GRB.INTERRUPTED: Status.TIME_LIMIT,
            GRB.INFEASIBLE: Status.INFEASIBLE,
            **{getattr(GRB, f"{limit}_LIMIT"): Status.UNPROVED for limit in _OWN_LIMITS},
        }.get(gurobi.Status)
        if status == Status.OPTIMAL and gurobi.Params.MIPGap and gurobi.ObjBound < gurobi.ObjVal:
            status = Status.UNPROVED
        point = np.array(gurobi.getAttr("X", y)) if gurobi.SolCount else None
        bound = getattr(gurobi, "ObjBound", -math.inf)
        bound = bound if abs(bound) < GRB.INFINITY else -math.inf
        return Claim(status, point, bound, int(gurobi.NodeCount))
