"""Who can take part in a race."""

import math
import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from iqp_core import InputError, Problem, Solution, Status, check_solver, solve, warm_up
from iqp_core.errors import unknown_choice
from iqp_core.heuristics.cutoff import Cutoff, Progress
from iqp_core.solvers.native import methods, portfolio

HELP = (
    "comma-separated: a solver, with no reduction; rules=R, the default solver with those "
    "rules; either with :2 for two threads; without=METHOD, native with one method off; "
    "gurobi-best, the best of its settings; checkout=FOLDER, native as it is in another clone"
)
# Takes the time limit. Gives None if it refuses the problem.
Contender = Callable[[Problem, float], Solution | None]

_SERVER = """
import pickle, sys, iqp_core
iqp_core.warm_up("none", "native")
while sys.stdin.buffer.peek():
    data, limit = pickle.load(sys.stdin.buffer)
    solution = iqp_core.solve(iqp_core.Problem(**data), "none", "native", limit)
    pickle.dump(solution, sys.stdout.buffer)
    sys.stdout.flush()
"""
_FIELDS = ("Q", "c", "A_ub", "b_ub", "A_eq", "b_eq", "lower", "upper", "constant", "maximize")


def contender(name: str, gap: float = 0.0) -> Contender:
    """With its code loaded, so that timings leave that out."""
    kind, _, value = name.partition("=")
    if kind == "checkout":
        return _in_checkout(Path(value))
    if name == "gurobi-best":
        check_solver("gurobi")
        return partial(_gurobi_at_its_best, gap=gap)
    if kind == "without":
        if value not in (known := ("tree", *methods.METHODS)):
            raise InputError(unknown_choice("method", value, known))
        return partial(_without, value, contender("native", gap))
    choice, _, threads = (value or name).partition(":")
    rules, solver = (choice, "auto") if kind == "rules" else ("none", choice)
    warm_up(rules, solver)

    def run(problem: Problem, limit: float) -> Solution | None:
        try:
            check_solver(solver, problem)
        except InputError:
            return None
        return solve(problem, rules, solver, limit, int(threads or 1), gap=gap)

    return run


def _without(method: str, native: Contender, problem: Problem, limit: float) -> Solution | None:
    others = {name: each for name, each in methods.METHODS.items() if name != method}
    with patch.multiple(
        portfolio, METHODS=others, TreeSearch=_Idle if method == "tree" else portfolio.TreeSearch
    ):
        return native(problem, limit)


class _Idle:
    """Stands in for the tree, whose work the other methods wait for. It takes no time."""

    finished = False

    def __init__(self, *_: object) -> None:
        pass

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        return Progress(work, 0)

    def bound(self) -> float:
        return -math.inf

    def share_left(self) -> float:
        return 1.0

    def split(self) -> None:
        return None


def _in_checkout(folder: Path) -> Contender:
    if not (folder / "iqp_core").is_dir():
        raise InputError(f"{folder} is not a clone of this project.")
    command, pipe = [sys.executable, "-c", _SERVER], subprocess.PIPE
    server = subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe)

    def run(problem: Problem, limit: float) -> Solution:
        assert server.stdin and server.stdout
        pickle.dump(({field: getattr(problem, field) for field in _FIELDS}, limit), server.stdin)
        server.stdin.flush()
        return pickle.load(server.stdout)

    return run


def _gurobi_at_its_best(problem: Problem, limit: float, gap: float) -> Solution | None:
    """The quicker of its default and `PreQLinearize=1` on this instance, building left out."""
    import gurobipy

    parameters = {"OutputFlag": 0, "Threads": 1, "MIPGap": gap}
    with gurobipy.Env(params=parameters) as environment, gurobipy.Model(env=environment) as model:
        x = model.addMVar(problem.n, problem.lower, problem.upper, vtype="I")
        model.addMConstr(problem.A_ub_sparse.copy(), x, "<", problem.b_ub)
        model.addMConstr(problem.A_eq_sparse.copy(), x, "=", problem.b_eq)
        sense = gurobipy.GRB.MAXIMIZE if problem.maximize else gurobipy.GRB.MINIMIZE
        model.setMObjective(
            problem.Q_sparse.copy(), problem.c.copy(), problem.constant, sense=sense
        )
        runs = []
        for linearisation in (1, -1) if problem.Q_sparse.nnz else (-1,):
            model.reset()
            model.Params.PreQLinearize, model.Params.TimeLimit = linearisation, limit
            try:
                model.optimize()
            except gurobipy.GurobiError:
                return None
            point = np.rint(x.X).astype(np.int64) if model.SolCount else None
            value = None if point is None else problem.objective(point)
            ended = Status.GAP_LIMIT if gap else Status.OPTIMAL
            status = ended if model.Status == gurobipy.GRB.OPTIMAL else Status.TIME_LIMIT
            # Its bounds hold only within its tolerances.
            slack = 1e-6 * max(1, abs(model.ObjBound))
            bound = model.ObjBound + (slack if problem.maximize else -slack)
            runs.append(Solution(status, point, value, bound, 0, model.Runtime, "gurobi"))
            limit = min(limit, model.Runtime)
    return min(
        runs, key=lambda run: (1, run.gap) if run.status == "time_limit" else (0, run.seconds)
    )
