"""Separable problems as a piecewise-linear MILP over integer breakpoints, solved by HiGHS.

A term q·y² with y from l to u becomes q·l² plus one step s_t in [0, 1] for each unit from t to
t + 1, at cost q·(2t + 1), with y = l + Σ s_t. The cheapest steps of a convex term are its first,
so they fill in order by themselves. Those of a concave term are binary and held in order by
s_t ≥ s_{t+1}. Either way the cost is exact at every integer.
"""

import math
import re
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from iqp_core.forms.implied_bounds import implied_bounds
from iqp_core.matrices import entries
from iqp_core.problem import Problem
from iqp_core.solution import Status
from iqp_core.solvers.external import process
from iqp_core.solvers.external.box import confine
from iqp_core.solvers.external.model import (
    PROBE_NODES,
    Claim,
    Listener,
    ScaledModel,
    ScaledRow,
    bound_timer,
)

MAX_BREAKPOINTS = 200_000

_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kTimeLimit": Status.TIME_LIMIT,
    "kInterrupt": Status.TIME_LIMIT,
    "kSolutionLimit": Status.UNPROVED,
    "kIterationLimit": Status.UNPROVED,
    "kInfeasible": Status.INFEASIBLE,
}


def _product_refusal(problem: Problem) -> str | None:
    if not problem.is_separable:
        i, j = next((i, j) for i, j, _ in zip(*entries(problem.matrices[0]), strict=True) if i < j)
        return (
            f"it is not separable (the objective multiplies {problem.names[i]} by "
            f"{problem.names[j]}). Use solver=auto."
        )
    return None


def _range_refusal(problem: Problem) -> str | None:
    lower, upper = implied_bounds(problem)
    if (lower > upper).any():
        return None
    start = np.clip(0, lower, upper)
    if np.abs(start).max(initial=0) < 2**53 and problem.is_feasible(start):
        lower, upper = confine(problem, lower, upper, problem.objective(start))
    steps = np.where(problem.matrices[0].diagonal() != 0, upper - lower, 0.0)
    if np.isinf(steps).any():
        return (
            f"{problem.names[steps.argmax()]} is squared but has no finite range, so it has no "
            "last breakpoint. Give it bounds, or use solver=auto."
        )
    if steps.sum() > MAX_BREAKPOINTS:
        return (
            f"its squared variables need {steps.sum():,.0f} breakpoints, and the limit is "
            f"{MAX_BREAKPOINTS:,}. Tighten their bounds, or use solver=auto."
        )
    return None


BACKEND = process.backend("highs", refusal=_range_refusal, early_refusal=_product_refusal)


class Highs:
    name, seed = "HiGHS", "random_seed"

    def __init__(self) -> None:
        import highspy

        self._library: Any = highspy
        self._highs: Any = None

    def option_defaults(self) -> dict[str, Any]:
        # `getOptions` lacks some.
        trial = self._library.Highs()
        trial.setOptionValue("output_flag", False)
        with tempfile.TemporaryDirectory() as folder:
            trial.writeOptions(str(listing := Path(folder, "options.txt")))
            names = re.findall(r"^(\w+) =", listing.read_text(), re.M)
        names += [name for name in dir(trial.getOptions()) if not name.startswith("_")]
        found = {name: trial.getOptionValue(name) for name in names}
        return {name: value for name, (status, value) in found.items() if status.name == "kOk"}

    def option_fault(self, name: str, value: Any) -> str | None:
        trial = self._library.Highs()
        trial.setOptionValue("output_flag", False)
        is_refused = trial.setOptionValue(name, value) == self._library.HighsStatus.kError
        return "HiGHS refuses it. See its list of options" if is_refused else None

    def run(self, model: ScaledModel, deadline: float, threads: int, listener: Listener) -> Claim:
        # HiGHS keeps one pool of threads for the process, sized by the first solve.
        self._library.Highs.resetGlobalScheduler(True)
        highs = self._highs = self._library.Highs()
        options: dict[str, Any] = {"output_flag": False, "threads": threads}
        options |= {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0} | model.options_with_seed(self.seed)
        if model.strict:
            options |= {"mip_feasibility_tolerance": 1e-8, "presolve": "off"}
        if model.is_probe:
            options |= {"mip_max_nodes": PROBE_NODES, "objective_target": -1e-3}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if highs.passModel(self._linearized(model)) == self._library.HighsStatus.kError:
            return Claim(None)
        if (start := model.start) is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        _follow(highs, listener)
        seconds = max(0.0, deadline - time.monotonic())
        highs.setOptionValue("time_limit", min(seconds, options.get("time_limit", math.inf)))
        highs.run()
        info, solution = highs.getInfo(), highs.getSolution()
        point = np.array(solution.col_value) if solution.value_valid else None
        status = _STATUSES.get(highs.getModelStatus().name)
        if status == Status.OPTIMAL and options["mip_rel_gap"] and info.mip_gap:
            status = Status.UNPROVED
        return Claim(status, point, info.mip_dual_bound, max(0, info.mip_node_count))

    def release(self) -> None:
        self._highs = None

    def _linearized(self, model: ScaledModel) -> Any:
        objective, rows = model.objective, list(model.rows)
        costs = np.pad(objective.c, (0, len(model.lower) - len(objective.c))).tolist()
        is_integer, offset = [True] * len(costs), 0.0
        for j, q in zip(objective.first.tolist(), objective.weights.tolist(), strict=True):
            low, high = model.lower[j], model.upper[j]
            steps = range(len(costs), len(costs) + int(high - low))
            offset += q * low**2
            costs += (q * (2 * np.arange(low, high) + 1)).tolist()
            is_integer += [q < 0] * len(steps)
            rows.append(ScaledRow([j, *steps], [1.0] + [-1.0] * len(steps), low, low))
            if q < 0:
                rows += [ScaledRow([s, t], [1.0, -1.0], 0.0, math.inf) for s, t in pairwise(steps)]

        lp, kinds = self._library.HighsLp(), self._library.HighsVarType
        added = (0, len(costs) - len(model.lower))
        lp.num_col_, lp.num_row_, lp.offset_, lp.col_cost_ = len(costs), len(rows), offset, costs
        lp.col_lower_ = np.pad(model.lower, added)
        lp.col_upper_ = np.pad(model.upper, added, constant_values=1.0)
        lp.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in is_integer]
        lp.row_lower_, lp.row_upper_ = [row.low for row in rows], [row.high for row in rows]
        lp.a_matrix_.format_ = self._library.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = np.cumsum([0, *(len(row.columns) for row in rows)])
        lp.a_matrix_.index_ = [j for row in rows for j in row.columns]
        lp.a_matrix_.value_ = [value for row in rows for value in row.values]
        return lp


def _follow(highs: Any, listener: Listener) -> None:
    is_due = bound_timer()

    def tell_point(event: Any) -> None:
        listener(Claim(Status.TIME_LIMIT, np.array(event.data_out.mip_solution)))

    def tell_bound(event: Any) -> None:
        if is_due():
            news = event.data_out
            if listener(Claim(Status.TIME_LIMIT, None, news.mip_dual_bound, news.mip_node_count)):
                event.interrupt()

    highs.cbMipImprovingSolution.subscribe(tell_point)
    highs.cbMipInterrupt.subscribe(tell_bound)
