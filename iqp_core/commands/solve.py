"""`iqp solve`."""

import math
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

from iqp_core import Problem, Solution, check_solver, choose_solver, solve
from iqp_core.commands.first_run import SMALL, soonest
from iqp_core.commands.model_files import check_targets, read_model
from iqp_core.commands.output import aligned, say, show, show_json
from iqp_core.commands.progress import note_progress
from iqp_core.formats import sol
from iqp_core.formats.files import about, load_bytes, save
from iqp_core.formats.text import format_number
from iqp_core.solve_state import has_single_row
from iqp_core.solving import kernels_needed
from iqp_core.start import checked_start
from iqp_core.user_functions import is_own_name

_FOREIGN_START = "the model. Give a start that was written for this one."


def run(options: Namespace) -> None:
    check_solver(options.solver)
    check_targets(options.model, {"the solution": options.output})
    problem, start = read_model(options), None
    if options.start:
        with about(options.start):
            start = sol.load(load_bytes(options.start), problem.names, _FOREIGN_START)
    try:
        solution = _solve(problem, start, options)
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "solution"):
            _hand_over(problem, interrupt.solution, options)
        raise
    _hand_over(problem, solution, options)


def _solve(problem: Problem, start: list[int] | None, options: Namespace) -> Solution:
    rules, solver, time_limit = options.rules, options.solver, options.time_limit
    # What the rules leave of a small model often goes to the native solver, whatever its shape.
    is_settled = solver == "auto" and (rules == "none" or problem.n > SMALL)
    likely = choose_solver(problem) if is_settled else solver
    groups = kernels_needed(rules, likely, has_single_row(problem))
    # Reducing has half of the time.
    most_seconds = math.inf if time_limit is None else time_limit / 2
    point = None if start is None else checked_start(problem, start)
    report = None if options.quiet else note_progress
    work = partial(solve, gap=options.gap, start=point, on_progress=report)
    arguments = (problem, rules, solver, time_limit, options.threads)
    return soonest(groups, work, *arguments, is_quiet=options.quiet, most_seconds=most_seconds)


def _hand_over(problem: Problem, solution: Solution, options: Namespace) -> None:
    """If the file cannot be written, the point is printed."""
    if is_own_name(options.rules) or "roof_duality" in options.rules:
        say(f"Warning: --rules {options.rules} has no certificate. This answer rests on it.")
    is_written = False
    try:
        if options.output and solution.x is not None:
            save({options.output: sol.dump(solution)})
            is_written = True
    finally:
        if options.json:
            show_json(_fields(problem, solution))
        else:
            show(_summary(problem, solution, lists_point=not is_written))
    if options.output:
        say(f"Wrote {options.output}." if is_written else "There is no point to write.")


def _fields(problem: Problem, solution: Solution) -> dict[str, object]:
    return {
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


def _summary(problem: Problem, solution: Solution, lists_point: bool) -> Iterator[str]:
    facts = {"Status": str(solution.status)}
    if solution.objective is not None:
        sense = "maximised" if problem.maximize else "minimised"
        facts["Objective"] = f"{format_number(solution.objective)} ({sense})"
    if not solution.status.is_proof:
        facts.setdefault("Objective", "no feasible point found")
        gap = f" (gap {100 * solution.gap:.3g}%)" if math.isfinite(solution.gap) else ""
        facts["Bound"] = format_number(solution.bound) + gap
    facts["Solver"] = solution.solver
    facts["Nodes"] = f"{solution.nodes:,}"
    facts["Seconds"] = f"{solution.seconds:.3f}"
    yield from aligned(facts.items())
    if solution.x is not None and lists_point:
        used = [
            (name, value) for name, value in zip(problem.names, solution.x, strict=True) if value
        ]
        yield from ("", f"Variables that are not 0 ({len(used):,} of {problem.n:,}):")
        yield from (f"  {line}" for line in aligned(used))
