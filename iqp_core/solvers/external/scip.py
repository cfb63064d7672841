"""SCIP, through PySCIPOpt. It takes any problem, and searches on one thread."""

import io
import math
import time
from contextlib import redirect_stderr
from typing import Any

import numpy as np

from iqp_core.solution import Status
from iqp_core.solvers.external import process
from iqp_core.solvers.external.model import PROBE_NODES, Claim, Listener, ScaledModel, bound_timer

_LIMITS = ("gap", "node", "totalnode", "stallnode", "sol", "bestsol", "restart", "mem")
_STATUSES = {
    "optimal": Status.OPTIMAL,
    "timelimit": Status.TIME_LIMIT,
    "userinterrupt": Status.TIME_LIMIT,
    "infeasible": Status.INFEASIBLE,
    **{f"{limit}limit": Status.UNPROVED for limit in _LIMITS},
}
BACKEND = process.backend("scip")


class Scip:
    name, seed = "SCIP", "randomization/randomseedshift"

    def __init__(self) -> None:
        import pyscipopt

        self._library = pyscipopt
        self._scip: Any = None

    def option_defaults(self) -> dict[str, Any]:
        return self._library.Model().getParams()

    def option_fault(self, name: str, value: Any) -> str | None:
        trial = self._library.Model()
        trial.redirectOutput()
        with redirect_stderr(io.StringIO()) as complaint:
            try:
                trial.setParam(name, value)
            except (ValueError, OverflowError) as error:
                return complaint.getvalue().partition("ERROR: ")[2].partition("\n")[0] or str(error)
        return None

    def run(self, model: ScaledModel, deadline: float, threads: int, listener: Listener) -> Claim:
        self.release()
        scip, y = self._build(model)
        self._scip = scip
        self._follow(scip, y, listener)
        seconds = max(0.0, deadline - time.monotonic())
        scip.setParam("limits/time", min(seconds, model.options.get("limits/time", 1e20)))
        try:
            scip.optimizeNogil()
        except Exception:  # PySCIPOpt has no narrower class for trouble in the LP solver.
            return Claim(None)
        return _claim(scip, y, _STATUSES.get(scip.getStatus()))

    def release(self) -> None:
        if self._scip is not None:
            self._scip.freeProb()
        self._scip = None

    def _build(self, model: ScaledModel) -> tuple[Any, list[Any]]:
        Expr, ExprCons = self._library.Expr, self._library.ExprCons
        Term = self._library.scip.Term
        scip = self._library.Model()
        scip.hideOutput()
        scip.setParams({"limits/gap": 0.0, "limits/absgap": 0.0, "misc/catchctrlc": False})
        scip.setParams(model.options_with_seed(self.seed))
        if model.strict:
            # The tighter of the two is sometimes more than the LP solver can meet.
            scip.setParam("numerics/feastol", 1e-8 if model.seed % 2 else 1e-7)
        if model.is_probe:
            scip.setParams({"limits/totalnodes": PROBE_NODES, "limits/primal": -1e-3})
        objective = model.objective
        costs = np.pad(objective.c, (0, len(model.lower) - len(objective.c)))
        y = [
            scip.addVar(vtype="I", lb=_finite(low), ub=_finite(high), obj=cost)
            for low, high, cost in zip(model.lower, model.upper, costs, strict=True)
        ]
        for columns, values, low, high in model.rows:
            terms = {Term(y[j]): value for j, value in zip(columns, values, strict=True) if value}
            scip.addCons(ExprCons(Expr(terms), _finite(low), high))
        start = [] if model.start is None else list(zip(y, model.start, strict=False))
        if len(objective.weights):
            # SCIP's objective is linear, so the quadratic part bounds one more variable.
            products = zip(objective.first, objective.second, objective.weights, strict=True)
            terms = {Term(y[i], y[j]): weight for i, j, weight in products}
            terms[Term(total := scip.addVar(lb=None, obj=1.0))] = -1.0
            scip.addCons(ExprCons(Expr(terms), None, 0.0))
            if (s := model.start) is not None:
                start.append(
                    (total, objective.weights @ (s[objective.first] * s[objective.second]))
                )
        if start:
            point = scip.createSol() if len(start) == scip.getNVars() else scip.createPartialSol()
            for variable, value in start:
                scip.setSolVal(point, variable, value)
            scip.addSol(point)
        return scip, y

    def _follow(self, scip: Any, y: list[Any], listener: Listener) -> None:
        events = self._library.SCIP_EVENTTYPE
        is_due = bound_timer()

        def tell(_: Any, event: Any) -> None:
            has_point = event.getType() == events.BESTSOLFOUND
            if (has_point or is_due()) and listener(_claim(scip, y * has_point, Status.TIME_LIMIT)):
                scip.interruptSolve()

        followed = [events.BESTSOLFOUND, events.DUALBOUNDIMPROVED, events.NODESOLVED]
        scip.attachEventHandlerCallback(tell, followed)


def _claim(scip: Any, y: list[Any], status: Status | None) -> Claim:
    point = None
    if y and scip.getNSols():
        best = scip.getBestSol()
        point = np.array([scip.getSolVal(best, variable) for variable in y])
    bound = scip.getDualbound()
    bound = -math.inf if scip.isInfinity(abs(bound)) else bound
    return Claim(status, point, bound, scip.getNTotalNodes())


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None
