"""Our solver for CVXPY's `problem.solve(solver=CvxpySolver())`."""

import math
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.reductions.solution import Solution as CvxpySolution
from cvxpy.reductions.solution import failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from iqp_core.bridges.float_noise import without_noise
from iqp_core.bridges.steering import solve_with
from iqp_core.errors import InputError
from iqp_core.formats.conversion import as_problem
from iqp_core.formats.definitions import column_values
from iqp_core.formats.draft import Column, Draft, Row
from iqp_core.formats.products import QuadraticTerms
from iqp_core.matrices import each_row, entries
from iqp_core.problem import Problem
from iqp_core.solution import Status

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.GAP_LIMIT: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
}


def problem_from(model: Any) -> Problem:
    raise InputError(
        "CVXPY's models are solved in place: call model.solve(solver=CvxpySolver()), with "
        "CvxpySolver from iqp_core.bridges.cvxpy."
    )


class CvxpySolver(QpSolver):
    """It takes the keywords of `iqp_core.solve`, whose result is `solver_stats.extra_stats`."""

    MIP_CAPABLE = True

    def name(self) -> str:
        return "IQP"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return ""

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        draft = _draft(data)
        try:
            problem = as_problem(without_noise(draft), is_given_back=True)
        except InputError as error:
            hint = " CVXPY adds continuous ones for abs, max and norms." * (
                "continuous" in str(error)
            )
            raise InputError(f"{error}{hint}") from None
        return draft, solve_with(problem, solver_opts, verbose)

    def invert(self, results: Any, inverse_data: Any) -> Any:
        draft, solution = results
        facts = {settings.SOLVE_TIME: solution.seconds, settings.EXTRA_STATS: solution}
        if solution.x is None:
            return failure_solution(_STATUSES.get(solution.status, settings.SOLVER_ERROR), facts)
        status = _STATUSES.get(solution.status, settings.USER_LIMIT)
        point = {inverse_data[self.VAR_ID]: np.array(column_values(draft, solution.x), float)}
        value = solution.objective + inverse_data[settings.OFFSET]
        return CvxpySolution(status, value, point, {}, facts)


def _draft(data: Any) -> Draft:
    """Minimise ½x'Px + q'x, with Ax = b and Fx ≤ g."""
    draft, program = Draft(), data[settings.PARAM_PROB]
    binary = set(data[settings.BOOL_IDX])
    integer = binary | set(data[settings.INT_IDX])
    for variable in sorted(program.variables, key=lambda item: program.var_id_to_col[item.id]):
        for k in range(variable.size):
            column = Column(f"{variable.name()}[{k}]", -math.inf, math.inf)
            if len(draft.columns) in binary:
                column.lower, column.upper = 0, 1
            column.is_integer = len(draft.columns) in integer
            draft.columns.append(column)
    i, j, p = entries(data[settings.P].tocsr())
    costs = dict(enumerate(data[settings.Q].tolist()))
    draft.objective = Row(costs, QuadraticTerms.of(i, j, p / 2))
    for A, b in ((settings.A, settings.B), (settings.F, settings.G)):
        for (columns, a), right in zip(each_row(data[A].tocsr()), data[b].tolist(), strict=True):
            terms = dict(zip(columns.tolist(), a.tolist(), strict=True))
            draft.rows.append(Row(terms, low=right if A == settings.A else -math.inf, high=right))
    return draft
