"""`iqp solve`."""

import math
from argparse import Namespace
from collections.abc import Iterator

from iqp_core import Problem, Solution, Status, check_solver, choose_solver, read, solve
from iqp_core.commands.first_run import SMALL, soonest
from iqp_core.commands.output import aligned, say, show, show_json
from iqp_core.formats.text import format_number
from iqp_core.solve_state import has_single_row
from iqp_core.solving import kernels_needed
from iqp_core.user_functions import is_own_name


def run(options: Namespace) -> None:
    check_solver(options.solver)
    problem = read(options.model, options.format)
    solution = _solve(problem, options.rules, options.solver, options.time_limit, options.threads)
    if is_own_name(options.rules):
        say(f"Warning: --rules {options.rules} has no certificate. This answer rests on it.")
    if not options.json:
        show(_summary(problem, solution))
        return
    show_json(
        {
            "status": solution.status,
            "sense": "maximize" if problem.maximize else "minimize",
            "objective": solution.objective,
            "bound": solution.bound,
            "gap": solution.gap,
            "x": None if solution.x is None else solution.x.tolist(),
            "names": problem.names,
            "solver": solution.solver,
            "nodes": solution.nodes,
            "seconds": solution.seconds,
        }
    )


def _solve(
    problem: Problem, rules: str, solver: str, time_limit: float | None, threads: int
) -> Solution:
    # What the rules leave of a small model often goes to the native solver, whatever its shape.
    is_settled = solver == "auto" and (rules == "none" or problem.n > SMALL)
    likely = choose_solver(problem) if is_settled else solver
    groups = kernels_needed(rules, likely, has_single_row(problem))
    # Reducing has half of the time.
    most_seconds = math.inf if time_limit is None else time_limit / 2
    arguments = (rules, solver, time_limit, threads)
    return soonest(groups, solve, problem, *arguments, most_seconds=most_seconds)


def _summary(problem: Problem, solution: Solution) -> Iterator[str]:
    facts = {"Status": str(solution.status)}
    if solution.objective is not None:
        sense = "maximised" if problem.maximize else "minimised"
        facts["Objective"] = f"{format_number(solution.objective)} ({sense})"
    if solution.status in (Status.TIME_LIMIT, Status.UNPROVED):
        facts.setdefault("Objective", "no feasible point found")
        gap = f" (gap {100 * solution.gap:.3g}%)" if math.isfinite(solution.gap) else ""
        facts["Bound"] = format_number(solution.bound) + gap
    facts["Solver"] = solution.solver
    facts["Nodes"] = f"{solution.nodes:,}"
    facts["Seconds"] = f"{solution.seconds:.3f}"
    yield from aligned(facts.items())
    if solution.x is not None:
        used = [
            (name, value) for name, value in zip(problem.names, solution.x, strict=True) if value
        ]
        yield from ("", f"Variables that are not 0 ({len(used):,} of {problem.n:,}):")
        yield from (f"  {line}" for line in aligned(used))
