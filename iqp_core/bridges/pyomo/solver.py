"""Our solver behind Pyomo's `SolverFactory`."""

import math
import re
from typing import Any

from pyomo.core import SymbolMap, maximize, minimize
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import OptSolver, SolutionStatus, SolverFactory, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Ending

from iqp_core import __version__
from iqp_core.bridges.pyomo.models import PyomoDraft
from iqp_core.bridges.steering import solve_with
from iqp_core.formats.conversion import as_problem
from iqp_core.formats.definitions import column_values
from iqp_core.solution import Solution, Status

# As for other solvers, a solve that meets the gap that was asked for is optimal.
_ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, Ending.optimal),
    Status.GAP_LIMIT: (SolverStatus.ok, Ending.optimal),
    Status.TIME_LIMIT: (SolverStatus.aborted, Ending.maxTimeLimit),
    Status.INTERRUPTED: (SolverStatus.aborted, Ending.userInterrupt),
    Status.UNPROVED: (SolverStatus.aborted, Ending.other),
    Status.INFEASIBLE: (SolverStatus.warning, Ending.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, Ending.unbounded),
}


@SolverFactory.register("iqp", doc="Exact solver for integer quadratic programs")
class PyomoSolver(OptSolver):
    """Its `options` are the keywords of `iqp_core.solve`."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords | {"type": "iqp"})
        self._version = tuple(map(int, re.findall("[0-9]+", __version__)))
        for capability in ("linear", "integer", "quadratic_objective"):
            self._capabilities[capability] = True

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        warmstart: bool = False,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
        report_timing: bool = False,
        **keywords: Any,
    ) -> Any:
        """The last three named arguments are taken as other solvers take them, and do nothing."""
        limit = {} if timelimit is None else {"time_limit": timelimit}
        options = self._options_string_to_dict(options_string) | dict(options or {})
        keywords = {**self.options, **options, **limit, **keywords}
        draft = PyomoDraft(model, keeps_unused=False)
        problem = as_problem(draft, is_given_back=True)
        if warmstart:
            current = {variable.name: variable.value or 0 for variable in draft.variables}
            keywords["start"] = [current[name] for name in problem.names]
        try:
            solution = solve_with(problem, keywords, tee)
        except KeyboardInterrupt as interrupt:
            if load_solutions and hasattr(interrupt, "solution"):
                _results(draft, interrupt.solution, True)
            raise
        return _results(draft, solution, load_solutions)


def _results(draft: PyomoDraft, solution: Solution, loads: bool) -> Any:
    """The point goes into the model's variables, or else into the results."""
    results = SolverResults()
    results.solver.name, results.solver.wallclock_time = "iqp", solution.seconds
    results.solver.status, results.solver.termination_condition = _ENDINGS[solution.status]
    results.solver.termination_message = str(solution.status)
    results.solver.statistics.branch_and_bound.number_of_created_subproblems = solution.nodes
    sign = -1 if draft.maximize else 1
    best = sign * math.inf if solution.objective is None else solution.objective
    results.problem.sense = maximize if draft.maximize else minimize
    results.problem.lower_bound, results.problem.upper_bound = (solution.bound, best)[::sign]
    results.problem.number_of_variables = len(draft.columns)
    if solution.x is None:
        return results
    values = zip(draft.variables, column_values(draft, solution.x.tolist()), strict=True)
    free = [(variable, value) for variable, value in values if not variable.fixed]
    if loads:
        StaleFlagManager.mark_all_as_stale()
        for variable, value in free:
            variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)
        return results
    stored, results._smap = results.solution.add(), SymbolMap()
    is_optimal = solution.status == Status.OPTIMAL
    stored.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    stored.gap = abs(best - solution.bound)
    for variable, value in free:
        results._smap.addSymbol(variable, variable.name)
        stored.variable[variable.name] = {"Value": value}
    return results
