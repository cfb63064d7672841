"""`iqp solve`."""

import math
from argparse import Namespace
from collections.abc import Iterator

from iqp_core import Problem, Solution, Status, check_solver, read, solve, warm_up
from iqp_core.commands.output import aligned, explaining_a_wait, show, show_json
from iqp_core.formats.text import format_number


def run(options: Namespace) -> None:
    check_solver(options.solver)
    problem = read(options.model)
    with explaining_a_wait():
        warm_up(options.rules, options.solver)
    solution = solve(problem, options.rules, options.solver, options.time_limit, options.threads)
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


def _summary(problem: Problem, solution: Solution) -> Iterator[str]:
    facts = {"Status": str(solution.status)}
    if solution.objective is not None:
        sense = "maximised" if problem.maximize else "minimised"
        facts["Objective"] = f"{format_number(solution.objective)} ({sense})"
    if solution.status == Status.TIME_LIMIT:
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
