"""Solve: when to reduce, and when to search."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from iqp_core.compiled.kernel_groups import KernelGroup, load
from iqp_core.errors import InputError, SolverError
from iqp_core.matrices import is_sparse, values_of
from iqp_core.problem import Problem
from iqp_core.solution import Solution, Status
from iqp_core.solve_state import SolveState, rule_kernels
from iqp_core.solvers import check_solver, load_backend
from iqp_core.solvers.choice import choose_solver
from iqp_core.solvers.options import check_options
from iqp_core.standing import OnProgress, Standing
from iqp_core.start import checked_start
from iqp_core.user_functions import OwnFunction, is_own_name

_FULL_SECONDS, _MOST_MADE_DENSE = 3.0, 3000
# After so long SCIP gets this share of that time, if the model is small enough to build in it.
_PATIENCE_SECONDS, _GLANCE, _MOST_PRODUCTS = 3.0, 0.1, 20_000
_MUCH_BETTER = 3.0
# Before another solver, the annealer has up to this share of the time left, and so many seconds.
_ANNEALING, _ANNEALING_SECONDS = 0.4, 30.0


def solve(
    problem: Problem,
    rules: Any = "auto",
    solver: Any = "auto",
    time_limit: float | None = None,
    threads: int = 1,
    *,
    gap: float = 0.0,
    start: Any = None,
    on_progress: OnProgress | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve exactly.

    With `rules="auto"` the search has a short first try. If that does not finish, the problem is
    presolved and its components are solved one by one. Any other `rules` is as in `reduce`, and
    runs first; a user's own rule is taken on trust. `solver` may be a user's function or its import
    path, which is called once, after `strong` by default.
    `time_limit` is in seconds, and covers reducing and solving but not loading or compiling code.
    At the limit the result holds the best point found and a valid bound.

    It also ends once the relative `gap` is met. `start` is a point to begin from, as a vector or
    by name. `on_progress` is called with a `SolveProgress`, and stops the solve by returning True.
    On Ctrl-C, the `KeyboardInterrupt` has the result so far as its `solution`.

    `options` are the solver's own, as in `check_options`, or keywords for a user's function.
    """
    chosen = {} if options is None else check_options(solver, options)
    if chosen and is_own_name(solver):
        solver, chosen = OwnFunction.of(solver).given(chosen), {}
    _check_arguments(problem, solver, time_limit, threads, gap, on_progress)
    point = None if start is None else checked_start(problem, start)
    standing = Standing(problem, float(gap), on_progress)
    state = SolveState(standing, solver, math.inf if time_limit is None else time_limit, threads)
    if solver not in ("auto", "native"):
        state.options = chosen
    elif chosen.get("seed"):
        state.shuffle(chosen["seed"])
    try:
        if point is not None:
            standing.best.offer(point)
        _reduce_and_search(state, rules, solver, threads)
        standing.review(is_last=True)
    except KeyboardInterrupt as interrupt:
        if standing.status == Status.TIME_LIMIT:
            state.take_news()
            standing.status = Status.INTERRUPTED
        interrupt.solution = standing.solution()  # type: ignore[attr-defined]
        raise
    return standing.solution()


def _reduce_and_search(state: SolveState, rules: Any, solver: Any, threads: int) -> None:
    patience = min(_PATIENCE_SECONDS, state.seconds_left / 2)
    if is_own_name(solver):
        rules = rules if rules != "auto" else "strong" if state.remaining.fits_dense else "presolve"
    elif rules == "auto":
        _try_then_presolve(state)
    if rules not in ("auto", "none"):
        state.reduce(rules)
    if rules in ("auto", "presolve") and not (is_own_name(solver) or state.is_over):
        separately = state.separately(
            partial(solve, solver=solver, threads=threads, options=state.options)
        )
        if len(separately.parts) > 1:
            state.search_separately(separately)
            return
        if rules == "auto":
            _reduce_further(state, solver)
    if solver == "auto" and not state.is_over:
        state.bound_by_convexity()
        if choose_solver(state.remaining) == "native":
            _seek_a_second_opinion(state, patience)
        else:
            _anneal_then_ask_scip(state)
    if not state.is_over:
        state.search()


def _try_then_presolve(state: SolveState) -> None:
    """A large sparse model is presolved at once, since even setting up a search costs more."""
    state.bound_by_convexity()
    problem = state.remaining
    if problem.fits_dense and (problem.is_separable or not is_sparse(problem.matrices[0])):
        # A solver that cannot take the problem may still take what the rules leave.
        with suppress(InputError, SolverError):
            state.search(briefly=True)
    if not state.is_over:
        state.reduce(None)


def _reduce_further(state: SolveState, solver: str) -> None:
    problem = state.remaining
    if problem.fits_dense and not (is_sparse(problem.matrices[0]) and problem.n > _MOST_MADE_DENSE):
        # Exchanges seldom get past several equalities or rows of mixed sign.
        is_signed = np.count_nonzero(values_of(problem.matrices[1]) < 0) > problem.n
        glance = min(_GLANCE * state.seconds_left, _FULL_SECONDS)
        state.reduce("strong", glance if is_signed or len(problem.b_eq) > 1 else math.inf)
        # The native searches narrow by the bounds of `full` themselves, at every node.
        if (choose_solver(problem) if solver == "auto" else solver) != "native":
            state.reduce("full", _FULL_SECONDS)


def _anneal_then_ask_scip(state: SolveState) -> None:
    """The native search takes over if SCIP cannot give an exact proof."""
    from iqp_core.solvers.annealing import anneal, first_point

    state.seek_point(anneal, min(_ANNEALING * state.seconds_left, _ANNEALING_SECONDS))
    if state.standing.best.x is None:
        state.seek_point(first_point, math.inf)
        if state.standing.best.x is not None:
            state.seek_point(anneal, min(_ANNEALING * state.seconds_left, _ANNEALING_SECONDS))
    if not state.is_over:
        state.begin("scip")
    if state.is_exacting and not state.is_over:
        state.consult("scip", math.inf)
        if not state.is_over:
            state.begin("native")


def _seek_a_second_opinion(state: SolveState, seconds: float) -> None:
    """SCIP shares the time with a long native search, for as long as its bound is much better."""
    own = state.search(most_seconds=seconds)
    if state.is_over or np.count_nonzero(values_of(state.remaining.matrices[0])) > _MOST_PRODUCTS:
        return
    theirs = state.consult("scip", _GLANCE * seconds)
    while not state.is_over and _MUCH_BETTER * state.gap_from(theirs) < state.gap_from(own):
        seconds *= 3
        theirs = state.consult("scip", seconds)
        if not state.is_over:
            own = state.search(most_seconds=seconds / 2)


def warm_up(rules: Any = "strong", solver: Any = "auto", *, single_row: bool = True) -> None:
    """Compile or load what `reduce` and `solve` may need, so that later timings leave it out.

    With `single_row=False`, what only a problem with one row can use is left out.
    """
    prepare("presolve" if rules == "auto" else rules, solver, single_row)
    load(load_backend(solver).later_kernels if solver else ())


def prepare(rules: Any, solver: Any, single_row: bool) -> None:
    """Like `warm_up`, but only what is sure to be needed."""
    if solver is not None:
        check_solver(solver)
    load(kernels_needed(rules, solver, single_row))
    if solver is not None:
        load_backend(solver).prepare()


def kernels_needed(rules: Any, solver: Any, single_row: bool) -> list[KernelGroup]:
    groups = [] if rules == "auto" else rule_kernels(rules, single_row)
    return [*groups, *(load_backend(solver).groups if solver else ())]


def _check_arguments(
    problem: object,
    solver: Any,
    time_limit: object,
    threads: object,
    gap: object,
    on_progress: object,
) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve takes a Problem, not {type(problem).__name__}: build one, or call read(path) "
            "or convert(model)."
        )
    check_solver(solver, problem, early=True)
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise InputError(f"time_limit={time_limit!r} is not valid: give seconds, or None.")
    if not isinstance(threads, Integral) or not 1 <= int(threads) <= 256:
        raise InputError(f"threads={threads} is not valid: give a whole number from 1 to 256.")
    if not (isinstance(gap, Real) and 0 <= float(gap) < math.inf):
        raise InputError(f"gap={gap} is not valid: give a share from 0 up, as in 0.01 for 1%.")
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress={on_progress!r:.40} is not valid: give a function, or None.")
